"""The names and types of a run's inputs. The runtime knows its variables only by ordinal."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, overload

from wasmtrail.results import Input
from wasmtrail.runtime import Value
from wasmtrail.search.samples import Sample, sample_of

LENGTH_WIDTH = 24  # Bits of a length input. It must equal the runtime's `kInputLengthWidth`.
MOST_BYTES_AT_ONCE = 4096
"""The most bytes whose terms are made at once. A longer input is a `LongInput`."""
_WORD = 0xFFFF_FFFF
_WORDS_AT_ONCE = 128  # Words in one cached chunk of a series.


class Made(NamedTuple):
    """An input that a run has made, linked to those made before it."""

    name: str
    type: str
    width: int
    end: int
    """The end of the input's ordinals, which start where those of `earlier` end."""
    earlier: Made | None
    first_number: int | None = None
    """For a series of unnamed words that the runtime made, the number in the first one's name."""


@dataclass(frozen=True)
class LongInput(Sequence[Value]):
    """Consecutive bytes of a long input. Each gets its term only when it is first read, and they go
    into memory without passing through Python, where each would take over 100 bytes."""

    ordinals: range
    values_of: Callable[[int, int], list[Value]] = field(compare=False)
    """Makes the bytes' values, given the first ordinal and a count."""

    def __len__(self) -> int:
        return len(self.ordinals)

    @overload
    def __getitem__(self, at: int) -> Value: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[Value]: ...
    def __getitem__(self, at: int | slice) -> Value | Sequence[Value]:
        if not isinstance(at, slice):
            return self.values_of(self.ordinals[at], 1)[0]
        part = self.ordinals[at]
        return LongInput(part, self.values_of) if part.step == 1 else list(self)[at]

    def __iter__(self) -> Iterator[Value]:
        for first in self.ordinals[::MOST_BYTES_AT_ONCE]:
            yield from self.values_of(first, min(MOST_BYTES_AT_ONCE, self.ordinals.stop - first))


def inputs_of(made: Made | None, assignment: list[int]) -> tuple[Input, ...]:
    return tuple(reversed(list(_last_first(made, assignment))))


def _last_first(made: Made | None, assignment: list[int]) -> Iterator[Input]:
    while made:
        name, type, width, end, made, first_number = made
        # An assignment may keep excess bits from a path on which the input was wider.
        mask, size, parts = (1 << width) - 1, width // 8, assignment[made.end if made else 0 : end]
        if first_number is not None:
            yield from reversed(_series(name, first_number, parts))
        elif len(parts) == 1:
            yield _number_input(name, type, 4 if width == LENGTH_WIDTH else size, parts[0] & mask)
        elif size == 1:
            yield Input(type, _low_bytes(parts), name)
        else:
            data = b"".join([(part & mask).to_bytes(size, "little") for part in parts])
            yield Input(type, data, name)


def _low_bytes(numbers: list[int]) -> bytes:
    try:
        return bytes(numbers)
    except ValueError:
        return bytes([number & 0xFF for number in numbers])


def fields_of(made: Made | None) -> list[tuple[int, int]]:
    """For each ordinal, its width in bits and how many bytes of its input it fills."""
    fields: list[tuple[int, int]] = []
    while made:
        each = made.width, 4 if made.width == LENGTH_WIDTH else made.width // 8
        fields += [each] * (made.end - (made.earlier.end if made.earlier else 0))
        made = made.earlier
    return fields[::-1]


def sample_of_run(made: Made | None, assignment: list[int]) -> Sample:
    """The run's sample, as from `sample_of`, but without an `Input` for each word of a series."""
    parts: list[Input] = []
    while made:
        if made.first_number is None:
            parts.append(next(_last_first(made, assignment)))
        else:
            words = assignment[made.earlier.end if made.earlier else 0 : made.end]
            data = struct.pack(f"<{len(words)}Q", *[word & _WORD for word in words])
            parts.append(Input(made.type, data, made.name))
        made = made.earlier
    return sample_of(parts[::-1])


def _series(prefix: str, first_number: int, words: list[int]) -> list[Input]:
    found: list[Input] = []
    for start in range(0, len(words), _WORDS_AT_ONCE):
        part = tuple(words[start : start + _WORDS_AT_ONCE])
        make = _many_words if len(part) == _WORDS_AT_ONCE else _few_words
        found += make(prefix, first_number + start, part)
    return found


def _few_words(prefix: str, first_number: int, words: tuple[int, ...]) -> list[Input]:
    numbered = enumerate(words, first_number)
    return [_number_input(f"{prefix}{at}", "i32", 4, word & _WORD) for at, word in numbered]


@lru_cache(maxsize=2048)
def _many_words(prefix: str, first_number: int, words: tuple[int, ...]) -> list[Input]:
    """A full chunk of a series. It is cached, as most chunks are the same as on the last path."""
    numbered = enumerate(words, first_number)
    return [
        Input("i32", (word & _WORD).to_bytes(4, "little"), f"{prefix}{at}") for at, word in numbered
    ]


@lru_cache(maxsize=1024)
def _number_input(name: str, type: str, size: int, bits: int) -> Input:
    """A cached input: neighbouring paths share most, and pickle sends a shared one only once."""
    return Input(type, bits.to_bytes(size, "little"), name)
