"""The buffer of a libFuzzer target: a prefix of standard input."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wasmtrail.frontend.module import PAGE_SIZE
from wasmtrail.host.guest import GiveUp, Guest, Proceed
from wasmtrail.host.harness import operations as op
from wasmtrail.runtime import Value

if TYPE_CHECKING:
    from wasmtrail.host.host import Host

_HAS_BUFFER = "fuzzer.has_buffer"


def choose_length(host: Host, guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    if host.environment.sym_stdin is None:
        return (guest.const(32, len(host.wasi.stdin(guest))),)
    # A path for each length keeps the buffer's bytes plain inputs, which the solver does best on.
    length = op.at_most(guest, "stdin_length", host.environment.sym_stdin)
    return (guest.const(32, guest.pick(length)),)


def fill_buffer(host: Host, guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    address, length = op.pick_range(guest, *arguments)
    guest.write(address, host.wasi.stdin(guest)[:length])
    return ()


def enter_target(host: Host, guest: Guest, arguments: Sequence[Value]) -> Proceed:
    """For a module that exports the target itself, with no main function to allocate the buffer.

    The buffer ends where the memory does, so reading past it traps in any engine.
    """
    if guest.recall(_HAS_BUFFER):
        return Proceed(arguments)
    (length,) = choose_length(host, guest, ())
    if not guest.grow_memory(-(-length.bits // PAGE_SIZE)):
        raise GiveUp("harness", "the memory cannot grow to hold the fuzzer's buffer")
    buffer = guest.const(32, guest.memory_size() - length.bits), length
    fill_buffer(host, guest, buffer)
    guest.remember(_HAS_BUFFER, True)
    return Proceed(buffer)
