"""Reads the user's seeds as the searches get to them, so that few are in memory at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from wasmtrail.results import Input
from wasmtrail.search.samples import Sample, size_of_sample
from wasmtrail.search.tree.seeds import Seed, seed_assignment, seed_sample

# A batch ends after this much has been read, however little of it the program can take.
_MOST_BYTES_READ = 128 << 20


class StoredSeed(NamedTuple):
    read: Callable[[], Seed | Sample]
    length: int
    """Of its first string of bytes, which is what a fuzz target gets."""
    is_sample: bool
    """If so, only the fuzzer can take it."""


class SeedSupply:
    def __init__(
        self, seeds: Sequence[StoredSeed], first_inputs: Sequence[Input], room: int
    ) -> None:
        """`first_inputs` are those made before the program starts. `room` is a batch's size."""
        self._seeds, self._first_inputs, self._room = seeds, first_inputs, room
        self._taken = 0

    def assignments(self) -> list[Callable[[], list[int]]]:
        """For the tree."""
        return [partial(self._assignment, seed) for seed in self._seeds if not seed.is_sample]

    def next_batch(self) -> list[Sample]:
        """For a fuzzer. Each seed is in one batch, and after the last they are empty."""
        batch, size, read = [], 0, 0
        while self._taken < len(self._seeds) and size < self._room and read < _MOST_BYTES_READ:
            stored = self._seeds[self._taken]
            seed, self._taken = stored.read(), self._taken + 1
            batch.append(
                seed if isinstance(seed, Sample) else seed_sample(seed, self._first_inputs)
            )
            size, read = size + size_of_sample(batch[-1]), read + stored.length
        return batch

    def _assignment(self, stored: StoredSeed) -> list[int]:
        seed = stored.read()
        assert not isinstance(seed, Sample)
        return seed_assignment(seed, self._first_inputs)
