"""Passes the inputs that one worker adds to its corpus on to the others."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import takewhile

from wasmtrail.runtime import Standing
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.search.samples import Sample


class Exchange:
    def __init__(self, next_seeds: Callable[[], list[Sample]] = list) -> None:
        """Each batch of `next_seeds` goes to one worker. The others get what that one keeps."""
        self._next_seeds = next_seeds
        self.wanting_seeds: set[int] = set()
        """The workers that have run all the inputs that they were given."""
        self.is_fuzzing = False
        """Whether some search has begun to fuzz. A worker with no work unit then fuzzes too."""
        self.allowance = 0.0
        """The largest allowance that any worker's fuzzer has earned, in nominal seconds."""
        self._serials: dict[Sample, int] = {}  # In ascending order.
        self._latest = 0
        self._given: dict[int, int] = {}  # By worker, the latest serial number that it has.

    def add(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            if sample not in self._serials:
                self._latest = self._serials[sample] = self._latest + 1

    def take_in(self, result: PartialResult) -> None:
        self.allowance = max(self.allowance, result.fuzz_allowance)
        self.is_fuzzing |= result.counts["fuzz executions"] > 0
        self.is_fuzzing &= not result.has_nothing_to_fuzz
        for sample, standing in result.corpus:
            if standing is Standing.DROPPED:
                self._serials.pop(sample, None)
            else:
                self.add([sample])

    def news_for(self, worker: int) -> list[Sample]:
        known, self._given[worker] = self._given.get(worker, 0), self._latest
        newer = takewhile(lambda each: each[1] > known, reversed(self._serials.items()))
        news = [sample for sample, _ in newer][::-1]
        if worker in self.wanting_seeds:
            self.wanting_seeds.remove(worker)
            news += self._next_seeds()
        return news

    def forget(self, worker: int) -> None:
        """Forgets what a dead worker was given, so that its successor gets the whole corpus."""
        self._given.pop(worker, None)
