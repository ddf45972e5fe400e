"""The waiting branches: fresh ones in the search order, and those put aside for a retry."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice

from wasmtrail.runtime import Branch
from wasmtrail.search.tree.orders import DepthFirst, Order, Stretch
from wasmtrail.search.tree.seeds import Offer, SeedAssignment, Seeding
from wasmtrail.search.units import BUDGET_GROWTH, Retry, Waiting

# A retry is due when no fresh branch waits, or after this much fresh work, in fuel, times the
# growth of its budget. So each size of budget gets about as much time as the fresh branches do.
_FRESH_WORK_PER_RETRY = 25_000_000


class Frontier:
    def __init__(self, order: Order) -> None:
        self._fresh = order
        self._aside: dict[int, deque[Waiting]] = {}  # By `Retry.level`.
        self.fresh_work = 0
        """The work spent on first tries of branches, in fuel."""
        self._work_at_retry: dict[int, int] = {}
        self._seeding: Seeding | None = None

    def follow(self, seeds: Sequence[SeedAssignment], offer: Offer) -> None:
        """Makes the branches that these seeds take go first."""
        self._seeding = Seeding(seeds, offer)

    @property
    def is_following(self) -> bool:
        return self._seeding is not None

    def add_fresh(self, branches: list[Branch]) -> None:
        """Adds the branches that one run left behind, in the order of its path."""
        (self._fresh if self._seeding is None else self._seeding).add(branches)

    def postpone(self, branch: Branch, retry: Retry) -> None:
        self.add(branch, retry)
        self._fresh.look_elsewhere()

    def add(self, branch: Branch, retry: Retry | None) -> None:
        if retry:
            self._work_at_retry.setdefault(retry.level, self.fresh_work)
            self._aside.setdefault(retry.level, deque()).append((branch, retry))
        else:
            self._fresh.add([branch])

    def clear(self) -> None:
        self._fresh.clear()
        self._aside, self._seeding = {}, None

    @property
    def has_put_aside(self) -> bool:
        return bool(self._aside)

    def retry_is_next(self) -> bool:
        return bool(self._aside) and self._seeding is None and self._due_level() is not None

    def take(self) -> Waiting | None:
        """Removes and returns the next branch. None if the next seed's path is already known."""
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

    @property
    def has_plateaued(self) -> bool:
        return self._fresh.has_plateaued

    def stretch(self) -> Stretch | None:
        """How far a dive may go from the fresh branch that was just taken."""
        return None if self.retry_is_next() else self._fresh.stretch()

    def lend(self, most: int, wants: Callable[[Branch], bool]) -> list[Branch]:
        """Removes the newest branches for as long as a dive `wants` them. Oldest come first."""
        return list(islice(iter(lambda: self._fresh.lend(wants), None), most))[::-1]

    def add_from_dive(self, taken: int, left: list[Branch]) -> None:
        self._fresh.add_from_dive(taken, left)

    def note_elsewhere(self, count: int) -> None:
        self._fresh.elsewhere = count

    def stop_growing(self) -> None:
        """Switches to depth first, under which the frontier grows by about one path's length."""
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
