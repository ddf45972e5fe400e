"""Search orders: which of the waiting branches comes next."""

from __future__ import annotations

import heapq
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from random import Random

from wasmtrail.runtime import Branch


class Order(ABC):
    elsewhere = 0
    """How many branches wait in other processes."""

    @abstractmethod
    def add(self, branches: list[Branch]) -> None:
        """They were found by one run, and are in the order of its path."""

    @abstractmethod
    def take(self) -> Branch: ...

    def look_elsewhere(self) -> None:  # noqa: B027
        """The latest branch was too costly, and so may all be that lie near it."""

    @abstractmethod
    def clear(self) -> None:
        """Drops the branches, and keeps what has been learnt."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __iter__(self) -> Iterator[Branch]:
        """Roughly, the oldest or shallowest first."""


class BreadthFirst(Order):
    """The shallowest branch, and of those the oldest."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, Branch]] = []
        self._serials = count()

    def add(self, branches: list[Branch]) -> None:
        for branch in branches:
            heapq.heappush(self._heap, (branch.depth, next(self._serials), branch))

    def take(self) -> Branch:
        return heapq.heappop(self._heap)[2]

    def clear(self) -> None:
        self._heap.clear()

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Branch]:
        return (branch for _, _, branch in self._heap)


class DepthFirst(Order):
    """The newest branch, but the oldest after a dive that shows no sign of a bottom."""

    _DEEPEST_DIVE = 1024

    def __init__(self) -> None:
        self._branches: deque[Branch] = deque()
        self._bottom: int | None = None

    def add(self, branches: list[Branch]) -> None:
        self._branches += branches

    def take(self) -> Branch:
        depth = self._branches[-1].depth
        if self._bottom is None:
            self._bottom = depth + self._DEEPEST_DIVE
        if depth <= self._bottom:
            return self._branches.pop()
        self._bottom = None
        return self._branches.popleft()

    def look_elsewhere(self) -> None:
        self._bottom = -1

    def clear(self) -> None:
        self._branches.clear()

    def __len__(self) -> int:
        return len(self._branches)

    def __iter__(self) -> Iterator[Branch]:
        return iter(self._branches)


class AtRandom(Order):
    """First an order of magnitude of depth, so that the many deep ones do not drown the others."""

    def __init__(self, seed: int) -> None:
        self._random = Random(seed)
        self._levels: dict[int, list[Branch]] = {}
        self._is_stuck = False

    def add(self, branches: list[Branch]) -> None:
        for branch in branches:
            self._levels.setdefault(branch.depth.bit_length(), []).append(branch)

    def take(self) -> Branch:
        level = min(self._levels) if self._is_stuck else self._random.choice(list(self._levels))
        self._is_stuck = False
        branches = self._levels[level]
        index = self._random.randrange(len(branches))
        branches[index], branches[-1] = branches[-1], branches[index]
        if len(branches) == 1:
            del self._levels[level]
        return branches.pop()

    def look_elsewhere(self) -> None:
        self._is_stuck = True

    def clear(self) -> None:
        self._levels.clear()

    def __len__(self) -> int:
        return sum(map(len, self._levels.values()))

    def __iter__(self) -> Iterator[Branch]:
        return (branch for level in sorted(self._levels) for branch in self._levels[level])


class ByCoverage(Order):
    """First the branches into arms that no run has taken. Then depth first, which is cheapest,
    with a regular leap to the side of an instruction that has been tried least."""

    _LEAP_EVERY = 8
    _CROWDED = 20_000
    """Each leap leaves branches behind. With more than this many waiting, leaps are rare."""

    def __init__(self, seed: int) -> None:
        self._random = Random(seed)
        self._waiting: dict[int, Branch] = {}  # By serial number, which the rest refer to.
        self._serial = 0
        self._new: list[int] = []
        self._by_side: dict[int, dict[int, None]] = {}
        self._tries: dict[int, int] = {}
        self._rarest: list[tuple[int, int]] = []  # Tries, possibly stale, and side.
        self._turn = 0

    def add(self, branches: list[Branch]) -> None:
        for branch in branches:
            serial = self._serial = self._serial + 1
            self._waiting[serial] = branch
            if branch.is_new:
                self._new.append(serial)
            side = branch.side
            if side not in self._by_side:
                self._by_side[side] = {}
                heapq.heappush(self._rarest, (self._tries.setdefault(side, 0), side))
            self._by_side[side][serial] = None

    def take(self) -> Branch:
        self._turn += 1
        serial = self._uncovered() if self._new else None
        is_crowded = len(self._waiting) + self.elsewhere >= self._CROWDED
        period = self._CROWDED // 10 if is_crowded else self._LEAP_EVERY
        if serial is None and self._turn % period == 0:
            serial = self._least_tried()
        if serial is None:
            serial, branch = self._waiting.popitem()
        else:
            branch = self._waiting.pop(serial)
        side = branch.side
        self._tries[side] += 1
        del self._by_side[side][serial]
        return branch

    def clear(self) -> None:
        for each in (self._waiting, self._new, self._by_side, self._rarest):
            each.clear()

    def _uncovered(self) -> int | None:
        while self._new:
            serial = self._new.pop()
            if serial in self._waiting and self._waiting[serial].is_new:
                return serial
        return None

    def _least_tried(self) -> int:
        while True:
            tries, side = self._rarest[0]
            serials = self._by_side[side]
            if not serials:
                heapq.heappop(self._rarest)
                del self._by_side[side]
            elif tries != self._tries[side]:
                heapq.heapreplace(self._rarest, (self._tries[side], side))
            else:
                return next(iter(serials) if self._random.getrandbits(1) else reversed(serials))

    def __len__(self) -> int:
        return len(self._waiting)

    def __iter__(self) -> Iterator[Branch]:
        return iter(self._waiting.values())


ORDERS: dict[str, Callable[[int], Order]] = {
    "coverage": ByCoverage,
    "dfs": lambda seed: DepthFirst(),
    "bfs": lambda seed: BreadthFirst(),
    "random": AtRandom,
}
"""Each is made from the seed."""
