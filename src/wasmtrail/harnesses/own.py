"""The module `wasmtrail`, which `wasmtrail.h` wraps for C."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.frontend.module import FunctionType, ValueType
from wasmtrail.guest import (
    Failure,
    GiveUp,
    Guest,
    HostFunction,
    words,
)
from wasmtrail.harnesses import operations as op
from wasmtrail.harnesses.exceptions import UNCAUGHT
from wasmtrail.harnesses.strings import read_label, read_message
from wasmtrail.runtime import Value

_MOST_BYTES = 1 << 20
_MOST_SPLIT = 256


def table() -> op.Table:
    functions = {
        **{type.value: op.fresh(type) for type in op.NUMBERS},
        "i32": op.NEW_WORD,
        **{f"named_{type}": _named(type) for type in op.SCALARS},
        "bytes": HostFunction(words(3), _bytes),
        "assume": op.ASSUME,
        "assert": op.ASSERT,
        "fail": HostFunction(words(1), _fail),
        "uncaught": UNCAUGHT,
        "exit": op.EXIT,
        "split": HostFunction(words(1, 1), _split),
        "merge_region": HostFunction(words(1), _merge_region, native="merge_region"),
        "unsupported": HostFunction(words(1), _unsupported),
    }
    return {
        **{f"wasmtrail.{name}": function for name, function in functions.items()},
        "wasmtrail.is_symbolic": op.is_symbolic,
    }


def _name(guest: Guest, address: Value) -> str:
    return read_label(guest, address) or guest.name_for_input()


def _named(type: ValueType) -> HostFunction:
    return HostFunction(
        FunctionType((op.I32,), (type,)),
        lambda guest, arguments: guest.new_input(_name(guest, arguments[0]), type),
    )


def _bytes(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    address, length = op.pick_range(guest, *arguments[:2])
    if length > _MOST_BYTES:
        raise GiveUp("harness", f"an input of {length:,} bytes is over the limit of 1 MiB")
    guest.write(address, guest.new_bytes(_name(guest, arguments[2]), length))
    return ()


def _split(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    low, high = guest.bounds(arguments[0])
    return (guest.const(32, guest.pick(arguments[0])),) if high - low < _MOST_SPLIT else arguments


def _merge_region(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    guest.call_native("merge_region", arguments)
    return ()


def _unsupported(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    raise GiveUp("unmodelled-call", read_label(guest, arguments[0]))


def _fail(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    message = read_message(guest, arguments[0])
    raise Failure("assertion", f"assertion failed: {message}" if message else "assertion failed")
