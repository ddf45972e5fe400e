"""Reads the user's seeds as the searches get to them, so that few are in memory at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from wasmtrail.results import Input
from wasmtrail.search.samples import Sample, size_of_sample
from wasmtrail.search.tree.seeds import Seed, seed_assignment, seed_sample

# Bytes of seed files after which a batch ends, however little of them the program can take.
_MOST_BYTES_READ = 128 << 20


class StoredSeed(NamedTuple):
    read: Callable[[], Seed | Sample]
    length: int
    """The length of the seed's first string of bytes, which is what a fuzz target gets."""
    is_sample: bool
    """Whether `read` gives a `Sample`, which only the fuzzer can take."""


class SeedSupply:
    def __init__(
        self, seeds: Sequence[StoredSeed], first_inputs: Sequence[Input], room: int
    ) -> None:
        """`first_inputs` exist before the program starts. `room` is a batch's size in bytes."""
        self._seeds, self._first_inputs, self._room = seeds, first_inputs, room
        self._taken = 0

    def assignments(self) -> list[Callable[[], list[int]]]:
        """A function for each seed that the exact search can take, which reads its assignment."""
        return [partial(self._assignment, seed) for seed in self._seeds if not seed.is_sample]

    def next_batch(self) -> list[Sample]:
        """The next seeds for a fuzzer. Each is given out once; then the batches are empty."""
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
