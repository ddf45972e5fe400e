"""Inputs of the corpus as plain data, which any process can run."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from wasmtrail.results import Input
from wasmtrail.runtime import Standing

_BYTES_OF_EMPTY_SAMPLE = 200  # Python's overhead for one sample, roughly.


class Sample(NamedTuple):
    """A fuzzer input. The n-th number or string that a run asks for is the n-th one here."""

    numbers: bytes
    """The numbers, packed in eight bytes each."""
    strings: tuple[bytes, ...]


Corpus = Mapping[Sample, bool]
"""Maps each sample to whether it is among the few that together reach all covered code."""
Changes = list[tuple[Sample, Standing]]


def sample_of(inputs: Sequence[Input]) -> Sample:
    numbers, strings, names = bytearray(), [], []
    for each in inputs:
        if each.type == "bytes":
            strings.append(each.data)
            names.append(f"{each.name}_length")
        elif each.name in names:  # The length input of an earlier string: cut that string to it.
            at = names.index(each.name)
            strings[at], names[at] = strings[at][: int.from_bytes(each.data, "little")], ""
        else:
            numbers += each.data.ljust(8, b"\0")
    return Sample(bytes(numbers), tuple(strings))


def size_of_sample(sample: Sample) -> int:
    """The approximate memory that a sample takes, in bytes."""
    return _BYTES_OF_EMPTY_SAMPLE + len(sample.numbers) + sum(map(len, sample.strings))


def apply_changes(corpus: dict[Sample, bool], changes: Iterable[tuple[Sample, Standing]]) -> None:
    for sample, standing in changes:
        if standing is Standing.DROPPED:
            corpus.pop(sample, None)
        else:
            corpus[sample] = standing is Standing.COVERS
