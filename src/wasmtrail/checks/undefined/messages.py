"""Reads the arguments of UBSan's handlers, as compiler-rt's `ubsan_handlers.h` lays them out.

The first is the address of constant data, which starts with a source location.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from wasmtrail.guest import Guest
from wasmtrail.runtime import Value

_LOCATION_SIZE = 12
_INTEGER, _FLOAT = 0, 1
_LONGEST_NAME = 200
_USES = (
    *("load of", "store to", "reference binding to", "member access within", "member call on"),
    *("constructor call on", "downcast of", "downcast of", "upcast of", "cast to virtual base of"),
    *("_Nonnull binding to", "dynamic operation on"),
)


class _Type(NamedTuple):
    kind: int
    width: int
    is_signed: bool
    name: str


class _Call:
    """The numbers are those of the current input."""

    def __init__(self, guest: Guest, arguments: Sequence[Value]) -> None:
        self._guest = guest
        self.data, *self.operands = [guest.peek(each) for each in arguments]

    def bytes_at(self, address: int, length: int) -> bytes:
        return self._guest.glimpse(address, length).ljust(length, b"\0")

    def field(self, offset: int, length: int = 4) -> int:
        """Counting from the end of the source location."""
        return int.from_bytes(self.bytes_at(self.data + _LOCATION_SIZE + offset, length), "little")

    def type(self, index: int) -> _Type:
        description = self.bytes_at(self.field(4 * index), 4 + _LONGEST_NAME)
        kind, info = struct.unpack_from("<HH", description)
        name = description[4:].partition(b"\0")[0].decode(errors="replace")
        width = 1 << min(info >> 1, 7) if kind == _INTEGER else info
        return _Type(kind, width, bool(info & 1), name)

    def value(self, type: _Type, operand: int) -> int | float | str:
        """One that is wider than a pointer is passed by its address."""
        handle = self.operands[operand]
        data = self.bytes_at(handle, 16) if type.width > 32 else handle.to_bytes(4, "little")
        if type.kind == _INTEGER:
            return int.from_bytes(data[: max(type.width // 8, 1)], "little", signed=type.is_signed)
        if type.kind == _FLOAT and type.width in (32, 64):
            return float(struct.unpack_from("<f" if type.width == 32 else "<d", data)[0])
        return "a value"


def _overflow(operator: str, call: _Call) -> str:
    type = call.type(0)
    sum = f"{call.value(type, 0)} {operator} {call.value(type, 1)}"
    signedness = "signed" if type.is_signed else "unsigned"
    return f"{signedness} integer overflow: {sum} does not fit in {type.name}"


def _negation(call: _Call) -> str:
    type = call.type(0)
    return f"the negation of {call.value(type, 0)} does not fit in {type.name}"


def _division(call: _Call) -> str:
    type = call.type(0)
    dividend, divisor = call.value(type, 0), call.value(type, 1)
    if divisor == -1:
        return f"the division of {dividend} by -1 does not fit in {type.name}"
    return f"division of {dividend} by zero"


def _shift(call: _Call) -> str:
    type = call.type(0)
    value, count = call.value(type, 0), call.value(call.type(1), 1)
    if isinstance(count, int) and not 0 <= count < type.width:
        problem = "negative" if count < 0 else f"too large for the {type.width} bits of {type.name}"
        return f"the shift of {value} by {count}, which is {problem}"
    if isinstance(value, int) and value < 0:
        return f"left shift of the negative value {value} by {count}"
    return f"the left shift of {value} by {count} does not fit in {type.name}"


def _index(call: _Call) -> str:
    return f"index {call.value(call.type(1), 0)} is out of bounds for {call.type(0).name}"


def _pointer_use(call: _Call) -> str:
    type, address = call.type(0).name, call.operands[0]
    alignment, use = 1 << call.field(4, 1), _USES[call.field(5, 1) % len(_USES)]
    if not address:
        return f"{use} a null pointer of type {type}"
    if address % alignment:
        return f"{use} address {address:#x}, which is not aligned to {alignment} bytes for {type}"
    return f"{use} address {address:#x}, which has too little room for {type}"


def _pointer_overflow(call: _Call) -> str:
    base, result = call.operands
    if not base:
        return f"an offset of {result} was added to a null pointer"
    ending = f"overflowed to {result:#x}" if result else "gave a null pointer"
    return f"arithmetic on the pointer {base:#x} {ending}"


def _conversion(call: _Call) -> str:
    source, target = call.type(0), call.type(1)
    return (
        f"the implicit conversion of {call.value(source, 0)} from {source.name} to {target.name} "
        f"changed it to {call.value(target, 1)}"
    )


def _invalid_builtin(call: _Call) -> str:
    kind = call.field(0, 1)
    if kind > 1:
        return "an assumption of __builtin_assume does not hold"
    return f"zero was passed to __builtin_{('ctz', 'clz')[kind]}"


_MESSAGES: dict[str, Callable[[_Call], str]] = {
    "add_overflow": partial(_overflow, "+"),
    "sub_overflow": partial(_overflow, "-"),
    "mul_overflow": partial(_overflow, "*"),
    "negate_overflow": _negation,
    "divrem_overflow": _division,
    "shift_out_of_bounds": _shift,
    "out_of_bounds": _index,
    "type_mismatch_v1": _pointer_use,
    "pointer_overflow": _pointer_overflow,
    "implicit_conversion": _conversion,
    "invalid_builtin": _invalid_builtin,
    "float_cast_overflow": lambda call: (
        f"{call.value(call.type(0), 0)} is outside the range of {call.type(1).name}"
    ),
    "load_invalid_value": lambda call: (
        f"loaded {call.value(call.type(0), 0)}, which is not a value of {call.type(0).name}"
    ),
    "vla_bound_not_positive": lambda call: (
        f"the length {call.value(call.type(0), 0)} of a variable-length array is not positive"
    ),
    "alignment_assumption": lambda call: (
        f"address {call.operands[0]:#x} was assumed to be aligned to {call.operands[1]} bytes"
    ),
    **dict.fromkeys(
        ("nonnull_arg", "nullability_arg"),
        lambda call: f"argument {call.field(_LOCATION_SIZE)} is null, but is declared never to be",
    ),
}
# For the rest, and for the minimal runtime's handlers, which get no data.
_PLAIN = {
    **{f"{name}_overflow": "an integer overflowed" for name in ("add", "sub", "mul", "negate")},
    "divrem_overflow": "a division by zero, or one that overflows",
    "builtin_unreachable": "__builtin_unreachable() was reached",
    "missing_return": "a function that must return a value reached its end",
    "nonnull_return": "null was returned by a function that is declared never to",
    "nullability_return": "null was returned by a function that is declared never to",
    "function_type_mismatch": "a function was called through a pointer of another type",
}


def describe(guest: Guest, check: str, arguments: Sequence[Value]) -> str:
    if check in _MESSAGES and arguments:
        try:
            return _MESSAGES[check](_Call(guest, arguments))
        except (IndexError, ValueError):
            pass  # The handler has another signature than usual.
    check = check.removesuffix("_minimal").removesuffix("_v1")
    return _PLAIN.get(check, f"the check for {check.replace('_', ' ')} failed")
