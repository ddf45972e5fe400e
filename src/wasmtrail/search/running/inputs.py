"""The names and types of a run's inputs. The machine knows them only by their ordinals."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from wasmtrail.results import Input
from wasmtrail.search.samples import Sample, sample_of

LENGTH_WIDTH = 24  # See `fixed_by_length` in the runtime.
_WORD = 0xFFFF_FFFF
_WORDS_AT_ONCE = 128


class Made(NamedTuple):
    """An input, and those made before it."""

    name: str
    type: str
    width: int
    end: int
    """Of its ordinals, which start where the earlier ones end."""
    earlier: Made | None
    first_number: int | None = None
    """If it is a series of unnamed words that the runtime made by itself."""


def inputs_of(made: Made | None, model: list[int]) -> tuple[Input, ...]:
    return tuple(reversed(list(_last_first(made, model))))


def _last_first(made: Made | None, model: list[int]) -> Iterator[Input]:
    while made:
        name, type, width, end, made, first_number = made
        # A model may keep excess bits from a path on which the input was wider.
        mask, size, parts = (1 << width) - 1, width // 8, model[made.end if made else 0 : end]
        if first_number is not None:
            yield from reversed(_series(name, first_number, parts))
        elif len(parts) == 1:
            yield _number_input(name, type, 4 if width == LENGTH_WIDTH else size, parts[0] & mask)
        elif size == 1:
            yield Input(type, bytes([part & mask for part in parts]), name)
        else:
            data = b"".join([(part & mask).to_bytes(size, "little") for part in parts])
            yield Input(type, data, name)


def fields_of(made: Made | None) -> list[tuple[int, int]]:
    """For each ordinal, its bits and how many bytes of its input they fill."""
    fields: list[tuple[int, int]] = []
    while made:
        field = made.width, 4 if made.width == LENGTH_WIDTH else made.width // 8
        fields += [field] * (made.end - (made.earlier.end if made.earlier else 0))
        made = made.earlier
    return fields[::-1]


def sample_of_run(made: Made | None, model: list[int]) -> Sample:
    """As `sample_of` gives for its inputs, without making one for each word of a series."""
    parts: list[Input] = []
    while made:
        if made.first_number is None:
            parts.append(next(_last_first(made, model)))
        else:
            words = model[made.earlier.end if made.earlier else 0 : made.end]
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
    """Most of a long series is the same as on the last path."""
    numbered = enumerate(words, first_number)
    return [
        Input("i32", (word & _WORD).to_bytes(4, "little"), f"{prefix}{at}") for at, word in numbered
    ]


@lru_cache(maxsize=1024)
def _number_input(name: str, type: str, size: int, bits: int) -> Input:
    """Neighbouring paths share most inputs, and a worker sends a shared object only once."""
    return Input(type, bits.to_bytes(size, "little"), name)
