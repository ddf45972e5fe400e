"""The branches that wait: fresh ones in the search order, and costly ones put aside."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, NamedTuple

from wasmtrail.exploration.orders import DepthFirst, Order
from wasmtrail.exploration.seeds import Offer, Seeding
from wasmtrail.host.guest import Site
from wasmtrail.runtime import Branch

BUDGET_GROWTH = 4
MOST_GROWTHS = 30
# A retry is due after this much fresh work, in fuel, times the growth of its budget. So retries at
# each size of budget get about as much time as the fresh branches do.
_FRESH_WORK_PER_RETRY = 25_000_000


class Setback(NamedTuple):
    """Why a branch was put aside, and how often."""

    cause: Literal["run", "query"]
    times: int
    stack: tuple[Site, ...]

    @staticmethod
    def after(
        earlier: Setback | None, cause: Literal["run", "query"], stack: tuple[Site, ...]
    ) -> Setback:
        return Setback(cause, earlier.times + 1 if earlier else 1, stack)

    @property
    def level(self) -> int:
        """Retries at one level take about as long. A query's first budget is the larger."""
        return min(self.times + (self.cause == "query"), MOST_GROWTHS)


class Unit(NamedTuple):
    """A branch as plain data, which any process can take up. See `runtime/machine/branch.hpp`."""

    shared: tuple[bytes, ...]
    """Patches that make, from zeros, the input of the run that found it. Units share them."""
    changes: bytes
    """The patch that makes its own input from that. See `runtime/terms/patch.hpp`."""
    depth: int
    digest: int
    setback: Setback | None = None


Waiting = tuple[Branch, Setback | None]


class Frontier:
    def __init__(self, order: Order) -> None:
        self._fresh = order
        self._aside: dict[int, deque[Waiting]] = {}  # By level.
        self.fresh_work = 0
        """What has been spent on fresh branches, in fuel."""
        self._work_at_retry: dict[int, int] = {}
        self._seeding: Seeding | None = None

    def follow(self, seeds: Sequence[Sequence[int]], offer: Offer) -> None:
        """The branches that these models take go first."""
        self._seeding = Seeding(seeds, offer)

    @property
    def is_following(self) -> bool:
        return self._seeding is not None

    def add_fresh(self, branches: list[Branch]) -> None:
        """Those of one run, in the order of its path."""
        (self._fresh if self._seeding is None else self._seeding).add(branches)

    def postpone(self, branch: Branch, setback: Setback) -> None:
        self.add(branch, setback)
        self._fresh.look_elsewhere()

    def add(self, branch: Branch, setback: Setback | None) -> None:
        if setback:
            self._work_at_retry.setdefault(setback.level, self.fresh_work)
            self._aside.setdefault(setback.level, deque()).append((branch, setback))
        else:
            self._fresh.add([branch])

    def clear(self) -> None:
        self._fresh.clear()
        self._aside, self._seeding = {}, None

    def retry_is_next(self) -> bool:
        return bool(self._aside) and self._seeding is None and self._due_level() is not None

    def take(self) -> Waiting | None:
        """None if a seed led nowhere new."""
        if self._seeding is not None:
            if self._seeding:
                branch = self._seeding.take()
                return (branch, None) if branch else None
            self._fresh.add(list(self._seeding.waiting.values()))
            self._seeding = None
        if not self._aside or (level := self._due_level()) is None:
            return self._fresh.take(), None
        self._work_at_retry[level] = self.fresh_work
        waiting = self._aside[level].popleft()
        if not self._aside[level]:
            del self._aside[level]
        return waiting

    def note_elsewhere(self, count: int) -> None:
        self._fresh.elsewhere = count

    def stop_growing(self) -> None:
        """Depth first, the frontier grows by little more than the length of a path."""
        if type(self._fresh) is not DepthFirst:
            branches = sorted(self._fresh, key=lambda branch: branch.depth)
            self._fresh = DepthFirst()
            self._fresh.add(branches)

    def __len__(self) -> int:
        return len(self._fresh) + sum(map(len, self._aside.values())) + len(self._unseeded())

    def __bool__(self) -> bool:
        return bool(self._aside or self._fresh or self._unseeded())

    def __iter__(self) -> Iterator[Waiting]:
        yield from self.put_aside()
        yield from ((branch, None) for branch in (*self._fresh, *self._unseeded()))

    def put_aside(self) -> list[Waiting]:
        return [waiting for queue in self._aside.values() for waiting in queue]

    def _due_level(self) -> int | None:
        if not self._fresh:
            return min(self._aside)
        for level in sorted(self._aside):
            waited = self.fresh_work - self._work_at_retry[level]
            if waited >= _FRESH_WORK_PER_RETRY * BUDGET_GROWTH**level:
                return level
        return None

    def _unseeded(self) -> Collection[Branch]:
        return () if self._seeding is None else self._seeding.waiting.values()
