"""Placeholders: variables for input, or for kept values, that a recorded host call can fetch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, overload

from wasmtrail.runtime import Do, Terms, Value

# Placeholders are numbered from here, far above the variables of any one call.
_FIRST_ORDINAL = 1 << 28


class Fetch(NamedTuple):
    """The step that gives a placeholder's value."""

    what: Do
    detail: int
    operands: tuple[Value, ...]

    @property
    def outlives_call(self) -> bool:
        return not any(each.term for each in self.operands)


class Placeholders:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._made: dict[object, Value] = {}
        self.fetches: dict[int, Fetch] = {}
        """The step for each placeholder, by its term."""

    def make(self, width: int, fetch: Fetch) -> Value:
        key = (width, *fetch[:2], *(each.term or -each.bits for each in fetch.operands))
        if key not in self._made:
            term = self._terms.variable(_FIRST_ORDINAL + len(self._made), width)
            self._made[key], self.fetches[term] = self._terms.value_of(term), fetch
        return self._made[key]


class InputBytes(Sequence[Value]):
    """Part of an input string. It is moved as a whole, so its bytes are seldom made."""

    def __init__(self, placeholders: Placeholders, string: Value, offsets: range) -> None:
        self._placeholders, self.string, self.offsets = placeholders, string, offsets

    def __len__(self) -> int:
        return len(self.offsets)

    @overload
    def __getitem__(self, at: int) -> Value: ...
    @overload
    def __getitem__(self, at: slice) -> InputBytes: ...
    def __getitem__(self, at: int | slice) -> Value | InputBytes:
        if isinstance(at, slice):
            return InputBytes(self._placeholders, self.string, self.offsets[at])
        fetch = Fetch(Do.BYTE, 0, (self.string, Value(32, self.offsets[at])))
        return self._placeholders.make(8, fetch)


def runs_of(
    placeholders: Placeholders, data: Sequence[Value]
) -> Iterator[bytes | InputBytes | Value]:
    """Splits `data` into runs of concrete bytes, runs of input, and single other bytes."""
    if isinstance(data, InputBytes):
        yield data
        return
    start = 0
    while start < len(data):
        first, end = data[start], start + 1
        fetch = placeholders.fetches.get(first.term)
        if not first.term:
            while end < len(data) and not data[end].term:
                end += 1
            yield bytes(byte.bits for byte in data[start:end])
        elif fetch and fetch.what is Do.BYTE:
            string, offset = fetch.operands
            run = InputBytes(placeholders, string, range(offset.bits, offset.bits + len(data)))
            while end < len(data) and data[end].term == run[end - start].term:
                end += 1
            yield run[: end - start]
        else:
            yield first
        start = end
