"""A libFuzzer target. Its buffer is a prefix of standard input, and it must not exit."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from functools import partial

from wasmtrail.frontend.module import PAGE_SIZE
from wasmtrail.guest import (
    Failure,
    GiveUp,
    Guest,
    HostFunction,
    Proceed,
    StandardInput,
    words,
)
from wasmtrail.harnesses import operations as op
from wasmtrail.runtime import Value

_HAS_BUFFER = "fuzzer.has_buffer"
_EXITS = ("wasi_snapshot_preview1.proc_exit", "wasi_unstable.proc_exit", "env.exit")


def table(source: StandardInput) -> op.Table:
    return {
        "wasmtrail.fuzz_length": HostFunction(words(0, 1), partial(choose_length, source)),
        "wasmtrail.fuzz_data": HostFunction(words(2), partial(fill_buffer, source)),
        **dict.fromkeys(_EXITS, HostFunction(words(1), _exit)),
    }


def _exit(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    raise Failure("unexpected-exit", "the fuzz target called exit, and did not return")


def choose_length(
    source: StandardInput, guest: Guest, arguments: Sequence[Value]
) -> Sequence[Value]:
    if source.symbolic_length is None:
        return (guest.const(32, len(source.stdin(guest))),)
    return (guest.new_length("stdin_length", source.stdin(guest)),)


def fill_buffer(source: StandardInput, guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    guest.write_prefix(arguments[0], source.stdin(guest), arguments[1])
    return ()


def enter_initializer(guest: Guest, arguments: Sequence[Value]) -> Proceed:
    """Gives an exported `LLVMFuzzerInitialize` its `&argc` and `&argv`, in a new page."""
    if guest.decide(arguments[0]):  # The program's own call.
        return Proceed(arguments)
    at = guest.memory_size()
    if not guest.grow_memory(1):
        raise GiveUp("harness", "the memory cannot grow to hold the fuzzer's arguments")
    argc, argv, argv_0 = 1, at + 8, at + 16
    guest.write(at, struct.pack("<4I", argc, argv, argv_0, 0) + b"fuzzer\0")
    return Proceed((guest.const(32, at), guest.const(32, at + 4)))


def enter_target(source: StandardInput, guest: Guest, arguments: Sequence[Value]) -> Proceed:
    """For a module that exports the target itself, with no main function to allocate the buffer.

    The buffer ends where the memory does, so reading past it traps in any engine.
    """
    if guest.recall(_HAS_BUFFER):
        return Proceed(arguments)
    length = guest.const(32, guest.pick(*choose_length(source, guest, ())))
    if not guest.grow_memory(-(-length.bits // PAGE_SIZE)):
        raise GiveUp("harness", "the memory cannot grow to hold the fuzzer's buffer")
    buffer = guest.const(32, guest.memory_size() - length.bits), length
    fill_buffer(source, guest, buffer)
    guest.remember(_HAS_BUFFER, True)
    return Proceed(buffer)
