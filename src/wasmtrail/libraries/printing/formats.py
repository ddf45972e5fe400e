"""What `printf` reads for a format, and how much it writes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from wasmtrail.guest import Guest
from wasmtrail.libraries.printing.arguments import UNLIMITED, check_string, string_length, use
from wasmtrail.runtime import Op, Value

# Not %n, numbered arguments, wide characters, long doubles, or widths that overflow the count.
_CONVERSION = (
    r"%([-+ #0']*)(\*|[1-9][0-9]{0,4})?(?:\.(\*|[0-9]{0,5}))?"
    r"((?:hh|ll|[hljzt])?[diouxX]|l?[aAeEfFgG]|[csp])"
)
_INTEGER_WIDTHS = {"hh": 8, "h": 16, "ll": 64, "j": 64}
_FLOATS = "aAeEfFgG"
_BASES = {"o": 8, "x": 16, "X": 16}
_NULL_TEXT = "(null)"
_LONGEST = 1 << 14


class _Conversion(NamedTuple):
    flags: str
    width: str | None
    precision: str | None
    modifier: str
    letter: str


class Field(NamedTuple):
    conversion: _Conversion
    precision: Value
    """Negative if there is none."""
    value: Value


class Format(NamedTuple):
    literal_length: int
    conversions: tuple[_Conversion, ...]

    @property
    def has_simple_length(self) -> bool:
        return not any(
            each.letter in _FLOATS + "p"
            or each.width == "*"
            or (each.precision == "*" and each.letter != "s")
            for each in self.conversions
        )


@lru_cache(1024)
def parse(format: bytes) -> Format | None:
    """None if it is invalid, or has a conversion that is left to libc."""
    if len(format) > _LONGEST:
        return None
    literal_length, conversions = 0, []
    for part in re.finditer(rf"[^%]+|%%|{_CONVERSION}|(%)", format.decode("latin-1")):
        flags, width, precision, kind, stray = part.groups()
        if stray:
            return None
        if kind:
            conversions.append(_Conversion(flags, width, precision, kind[:-1], kind[-1]))
        else:
            literal_length += 1 if part[0] == "%%" else len(part[0])
    return Format(literal_length, tuple(conversions))


def fields_of(guest: Guest, format: Format, arguments: int) -> list[Field]:
    """`arguments` is a `va_list`, in which each is aligned to its size."""

    def take(size: int) -> Value:
        nonlocal arguments
        arguments += -arguments % size + size
        value = guest.load(guest.const(32, arguments - size), size)
        use(guest, value)
        return value

    fields = []
    for each in format.conversions:
        if each.width == "*":
            take(4)
        precision = UNLIMITED
        if each.precision is not None:
            precision = take(4) if each.precision == "*" else Value(32, int(each.precision or 0))
        is_wide = each.letter in _FLOATS or _INTEGER_WIDTHS.get(each.modifier) == 64
        fields.append(Field(each, precision, take(8 if is_wide else 4)))
    return fields


def check_strings(guest: Guest, fields: Sequence[Field]) -> None:
    for conversion, precision, value in fields:
        if conversion.letter == "s" and guest.decide(value):
            check_string(guest, value, precision)


def printed_length(guest: Guest, format: Format, fields: Sequence[Field]) -> Value:
    """For a format that `has_simple_length`. It checks the strings too."""
    total = Value(32, format.literal_length)
    for field in fields:
        width = int(field.conversion.width or 0)
        total = guest.add(total, _at_least(guest, _length(guest, field), width))
    return total


def _length(guest: Guest, field: Field) -> Value:
    conversion, precision, value = field
    if conversion.letter == "c":
        return Value(32, 1)
    if conversion.letter != "s":
        return _integer_length(guest, conversion, value)
    if guest.decide(value):
        return string_length(guest, value, precision)
    return guest.select(guest.below(precision, len(_NULL_TEXT)), precision, len(_NULL_TEXT))


def _integer_length(guest: Guest, conversion: _Conversion, argument: Value) -> Value:
    flags, _, precision, modifier, letter = conversion
    value = guest.extract(argument, 0, _INTEGER_WIDTHS.get(modifier, 32))
    prefix = Value(32, 0)
    if letter in "di":
        is_negative = guest.compare(Op.LT_S, value, 0)
        value = guest.select(is_negative, guest.negate(value), value)
        prefix = guest.select(is_negative, Value(32, 1), int("+" in flags or " " in flags))
    elif letter in "xX" and "#" in flags:
        prefix = guest.select(value, Value(32, 2), 0)
    count, power, digits = 0, 1, Value(32, 0)
    while not power >> value.width:
        count += 1
        digits = guest.select(guest.below(value, power), digits, count)
        power *= _BASES.get(letter, 10)
    if letter == "o" and "#" in flags:
        digits = guest.add(digits, 1)
    least = 1 if precision is None else int(precision or 0)
    return guest.add(prefix, _at_least(guest, digits, least))


def _at_least(guest: Guest, length: Value, least: int) -> Value:
    return guest.select(guest.below(length, least), Value(32, least), length) if least else length
