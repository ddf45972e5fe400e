"""The branches that wait: fresh ones in the search order, and costly ones put aside."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Literal, NamedTuple

from wasmtrail.exploration.orders import DepthFirst, Order
from wasmtrail.host.guest import Site
from wasmtrail.runtime import Branch

# While fresh branches keep coming, this many go before a retry, times the retry's budget.
_FRESH_PER_RETRY = 256
BUDGET_GROWTH = 4


class Setback(NamedTuple):
    """Why a branch was put aside, and how often."""

    cause: Literal["run", "query"]
    times: int
    stack: tuple[Site, ...]


class Unit(NamedTuple):
    """A branch as plain data, which any process can take up. See `runtime/machine/branch.hpp`."""

    model: list[int]
    depth: int
    digest: int
    setback: Setback | None = None

    @staticmethod
    def of(branch: Branch, setback: Setback | None) -> Unit:
        return Unit(branch.model, branch.depth, branch.digest, setback)

    def branch(self) -> Branch:
        return Branch(self.model, self.depth, self.digest)


WHOLE_TREE = Unit([], 0, 0)

Waiting = tuple[Branch, Setback | None]


class Frontier:
    def __init__(self, order: Order) -> None:
        self.fresh = order
        self._aside: dict[int, deque[Waiting]] = {}  # By the count of setbacks.
        self._since_retry = 0

    def add(self, branch: Branch, setback: Setback | None) -> None:
        if setback:
            self._aside.setdefault(setback.times, deque()).append((branch, setback))
        else:
            self.fresh.add([branch])

    def clear(self, order: Order) -> None:
        self.fresh, self._aside = order, {}

    def put_first(self, branch: Branch, setback: Setback) -> None:
        self._aside.setdefault(0, deque()).append((branch, setback))
        self._since_retry = _FRESH_PER_RETRY

    def retry_is_next(self) -> bool:
        if not self._aside:
            return False
        due = _FRESH_PER_RETRY * BUDGET_GROWTH ** min(self._aside)
        return not self.fresh or self._since_retry >= due

    def take(self) -> Waiting:
        if not self.retry_is_next():
            self._since_retry += 1
            return self.fresh.take(), None
        self._since_retry, least = 0, min(self._aside)
        waiting = self._aside[least].popleft()
        if not self._aside[least]:
            del self._aside[least]
        return waiting

    def stop_growing(self) -> None:
        """Depth first, the frontier grows by no more than the length of a path."""
        if type(self.fresh) is not DepthFirst:
            branches, self.fresh = sorted(self.fresh, key=lambda branch: branch.depth), DepthFirst()
            self.fresh.add(branches)

    def __len__(self) -> int:
        return len(self.fresh) + sum(map(len, self._aside.values()))

    def __bool__(self) -> bool:
        return bool(self._aside or self.fresh)

    def __iter__(self) -> Iterator[Waiting]:
        yield from self.put_aside()
        yield from ((branch, None) for branch in self.fresh)

    def put_aside(self) -> list[Waiting]:
        return [waiting for queue in self._aside.values() for waiting in queue]
