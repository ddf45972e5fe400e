"""Interns the values that host functions remember, so that equal states share recordings."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from wasmtrail.runtime import Value
from wasmtrail.search.fuzzing.placeholders import InputBytes


class Remembered:
    def __init__(self, lasting: Callable[[Value], Value], first_number: int) -> None:
        """`lasting` gives what stands for a value after the call that made it."""
        self._lasting, self._first_number = lasting, first_number
        self._values: list[object] = []
        self._numbers: dict[Hashable, int] = {}
        self._numbers_by_identity: dict[int, int] = {}

    def value(self, number: int) -> Any:
        return self._values[number - self._first_number]

    def number(self, value: object) -> int:
        """The value's number. Parts are numbered too, so an unchanged one is not walked again."""
        if number := self._numbers_by_identity.get(id(value)):
            return number
        numbers: list[int] = []

        def numbered(part: object) -> object:
            numbers.append(self.number(part))
            return self.value(numbers[-1])

        value = self._rebuilt(value, numbered)
        key = (type(value), *numbers) if isinstance(value, tuple | list | dict) else _key(value)
        if key not in self._numbers:
            number = self._first_number + len(self._values)
            self._numbers[key] = self._numbers_by_identity[id(value)] = number
            self._values.append(value)
        return self._numbers[key]

    def lasting(self, value: object) -> object:
        """A copy of `value` that stays valid after the call, and is not given a number."""
        return (
            value if id(value) in self._numbers_by_identity else self._rebuilt(value, self.lasting)
        )

    def _rebuilt(self, value: Any, rebuild: Callable[[object], object]) -> Any:
        if isinstance(value, Value):
            return self._lasting(value)
        if isinstance(value, InputBytes) and value.string.term:
            return tuple(map(rebuild, value))
        if isinstance(value, dict):
            return {rebuild(key): rebuild(part) for key, part in value.items()}
        if isinstance(value, tuple | list):
            parts = list(map(rebuild, value))
            return type(value)._make(parts) if hasattr(value, "_make") else type(value)(parts)
        return value


def _key(value: object) -> Hashable:
    if isinstance(value, Value):
        return Value, value.width, value.term or -value.bits
    if isinstance(value, InputBytes):
        return InputBytes, value.string.bits, value.offsets
    return (type(value), value) if isinstance(value, Hashable) else id(value)
