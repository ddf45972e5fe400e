"""Values from their spelling, as a command line or a script gives them."""

from __future__ import annotations

import math
import re
import struct

from wasmtrail.errors import UsageError
from wasmtrail.frontend.binary.decode import decode
from wasmtrail.frontend.binary.wasmtime_library import RejectedError, text_to_binary
from wasmtrail.frontend.module import REFERENCE_TYPES, ValueType
from wasmtrail.results import Value

_SIZES = {
    ValueType.I32: 4,
    ValueType.I64: 8,
    ValueType.F32: 4,
    ValueType.F64: 8,
    ValueType.V128: 16,
}
_NULL = bytes(4)


def parse_value(text: str | int | float, type: ValueType) -> Value:
    """An integer may be signed or unsigned, and a `v128` is one of 128 bits."""
    given = text.strip().lower() if isinstance(text, str) else text
    if type in REFERENCE_TYPES:
        if given != "null":
            raise UsageError(f"the only {type} that can be given is null")
        return Value(type.value, _NULL)
    if type in (ValueType.F32, ValueType.F64):
        return _float(given, type)
    return _integer(given, type)


def _integer(given: str | int | float, type: ValueType) -> Value:
    bits = _SIZES[type] * 8
    number = given
    if isinstance(given, str):
        try:
            number = int(given, 16 if "x" in given else 10)
        except ValueError:
            number = given
    if not isinstance(number, int):
        raise UsageError(f"{given!r} is not a valid {type}: write an integer, such as -7 or 0xff")
    lowest, highest = -(1 << bits - 1), (1 << bits) - 1
    if not lowest <= number <= highest:
        shown = given if isinstance(given, str) else hex(number)
        raise UsageError(f"{shown} is out of range for {type}, which holds {lowest} to {highest}")
    return Value(type.value, (number & highest).to_bytes(bits // 8, "little"))


def _float(given: str | int | float, type: ValueType) -> Value:
    if isinstance(given, str):
        literal = re.sub(r"^([+-]?)\.(?=[0-9])", r"\g<1>0.", given).replace("infinity", "inf")
    elif isinstance(given, int):
        literal = hex(given)
    elif math.isnan(given):  # Its spelling would lose the sign and the payload.
        return Value(type.value, struct.pack("<f" if type == ValueType.F32 else "<d", given))
    else:
        literal = given.hex()
    if re.fullmatch(r"[0-9a-z_.:+-]+", literal) and (value := constant(f"{type}.const {literal}")):
        return value
    shown = literal if isinstance(given, int) else given
    raise UsageError(
        f"{shown!r} is malformed or out of range for {type}: write a number such as"
        " 1.5, -2e10, 0x1.8p3, inf, nan or nan:0x200000"
    )


def constant(instruction: str) -> Value | None:
    """The value of one `const` or `ref.null` instruction in the text format, if it is one."""
    try:
        # Nothing validates this module, so the type of its global does not matter.
        binary = text_to_binary(f"(module (global i32 {instruction}))")
        (name, (immediate,), _), _ = decode(binary, "").initializers[0]
    except (RejectedError, LookupError, ValueError):
        return None
    if name == "ref.null":
        return Value(f"{immediate.top}ref", _NULL)
    prefix, _, operator = name.partition(".")
    if operator != "const":
        return None
    return Value(prefix, immediate.to_bytes(_SIZES[ValueType(prefix)], "little"))
