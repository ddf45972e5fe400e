"""Resumes a checkpoint that another build of wasmtrail wrote.

Its work units are of no use, since path digests depend on the simplifier and the checks. So each
stored test is run to learn its digest in this build ("studied"). Then the tree is explored from its
root again, and paths with those digests are not counted twice.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from time import monotonic
from typing import NamedTuple

from wasmtrail.results import Test
from wasmtrail.runtime import Branch
from wasmtrail.search.job import Job
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.search.running.explorer import Explorer
from wasmtrail.search.series import one_by_one
from wasmtrail.search.tree.seeds import seed_assignment

# A stored test is given up once it has run this much longer than the whole earlier search.
_SPARE_SECONDS = 10.0
_MOST_TERMS = 500_000  # Terms after which the explorer is replaced, to free them.


class Inherited(NamedTuple):
    """What is known of the tests that another build stored."""

    paths: Mapping[str, str] = {}
    """The stored outcome of each path that the search has yet to meet, by its new digest."""
    studied: int | None = None
    """How many tests have been run to learn their digest. None once all have."""
    rest: Iterable[Test] = ()

    @property
    def is_open(self) -> bool:
        return bool(self.paths) or self.studied is not None


class Inheritance:
    def __init__(
        self, job: Job, inherited: Inherited, seconds: float, should_stop: Callable[[], bool]
    ) -> None:
        """`seconds` is how long the earlier search took."""
        settings = job.settings._replace(snapshots="never", solver_shortcuts=False)
        self._job, self._should_stop = job._replace(settings=settings), should_stop
        self._most_seconds = seconds + _SPARE_SECONDS
        self._paths, self._studied = dict(inherited.paths), inherited.studied
        self._steps = self._study_all(iter(inherited.rest))

    @property
    def is_studying(self) -> bool:
        """Whether stored tests remain to be run. Until then the search must not end a path."""
        return self._studied is not None

    def study(self, seconds: float) -> None:
        until = monotonic() + seconds
        for _ in self._steps:
            if monotonic() > until or self._should_stop():
                return
        self._studied = None

    def discount(self, result: PartialResult) -> None:
        """Removes the paths that were counted earlier. Their faults stay, as they may be new."""
        if not self._paths:
            return
        paths, tests = self._paths, list(one_by_one(result.tests))
        met = {test.path: paths.pop(test.path) for test in tests if test.path in paths}
        result.paths -= len(met)
        result.is_held_back &= not met
        result.tests = [test for test in tests if test.path not in met]
        result.trails = [trail for trail in result.trails if trail.test.path not in met]
        for failing in result.failing.values():
            failing.paths -= sum(met.get(path) == failing.fault.kind for path in failing.digests)

    def state(self) -> Inherited:
        return Inherited(dict(self._paths), self._studied)

    def _study_all(self, tests: Iterator[Test]) -> Iterator[None]:
        """Runs each test to learn its digest, and yields wherever it can pause."""
        test = next(tests, None)
        while test:
            with closing(Explorer(self._job, self._should_stop)) as explorer:
                while test and len(explorer.machine.terms) < _MOST_TERMS:
                    yield from self._study(explorer, test)
                    test = next(tests, None)

    def _study(self, explorer: Explorer, test: Test) -> Iterator[None]:
        until, machine = monotonic() + self._most_seconds, explorer.machine
        explorer.start(Branch(seed_assignment(test.inputs, ()), 0, 0))
        while (ending := explorer.advance()) is None and monotonic() < until:
            machine.exploration.take_branches()
            yield
        machine.exploration.take_branches()
        if ending is not None:
            self._paths[explorer.test(test.outcome).path] = test.outcome.kind
        self._studied = (self._studied or 0) + 1
        yield
