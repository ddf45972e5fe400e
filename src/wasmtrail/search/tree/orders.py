"""Search orders: which of the waiting branches comes next.

`--help` reads `ORDERS`, so importing this module does not load the native runtime.
"""

from __future__ import annotations

import heapq
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from random import Random
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

if TYPE_CHECKING:
    from wasmtrail.runtime import Branch, Novelty

# The search has plateaued after this many branches that led to no new arm.
_PLATEAU_AFTER = 2000
_NO_LIMIT = (1 << 32) - 1


class Stretch(NamedTuple):
    """The limits of a dive: how long an order would keep taking the newest branch."""

    runs: int  # Counting the branch that was just taken.
    depth: int
    takes_novel: bool  # Whether the dive may take branches that lead somewhere new.


class Order(ABC):
    """A search order: a collection of waiting branches that decides which is explored next.

    A new order implements the abstract methods, and gets a line in `ORDERS`. The runtime may take
    over a depth-first subtree (a dive) only from an order that also implements `stretch` and
    `lend`, and counts its `_turns_without_news`.
    """

    batches: ClassVar[Literal["oldest", "newest", "mixed"]] = "mixed"
    """Which branches a worker gets, when more of them wait than fit into one task."""
    elsewhere = 0
    """How many branches wait in other processes."""
    _turns_without_news = 0
    """How many branches were taken since the last one that led to new code."""

    @abstractmethod
    def __init__(self, seed: int, novelty: Novelty) -> None:
        """`seed` is for random choices, and `novelty` knows what all searches have reached."""

    @property
    def has_plateaued(self) -> bool:
        return self._turns_without_news > _PLATEAU_AFTER

    def stretch(self) -> Stretch | None:
        """How far a dive may go from the branch that was just taken. None allows no dive."""
        return None

    def lend(self, wants: Callable[[Branch], bool]) -> Branch | None:
        """Removes the newest branch if a dive `wants` it. That does not count as a turn."""
        return None

    def add_from_dive(self, taken: int, left: list[Branch]) -> None:
        """Notes that a dive took `taken` more branches, and adds those that it `left`."""
        self.add(left)

    @abstractmethod
    def add(self, branches: list[Branch]) -> None:
        """Adds the branches that one run left behind. They are in the order of its path."""

    @abstractmethod
    def take(self) -> Branch:
        """Removes and returns the branch to explore next. At least one is waiting."""

    def look_elsewhere(self) -> None:  # noqa: B027
        """Hints that the latest branch was put aside, so its neighbours may be costly too."""

    @abstractmethod
    def clear(self) -> None:
        """Drops the branches, and keeps what has been learnt."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __iter__(self) -> Iterator[Branch]:
        """Yields the waiting branches, roughly the oldest or shallowest first."""


class BreadthFirst(Order):
    """Takes the shallowest branch, and among equals the oldest."""

    batches = "oldest"

    def __init__(self, seed: int, novelty: Novelty) -> None:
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
    """Takes the newest branch. After a long descent, or a branch that was put aside, it takes the
    oldest once, so that an endless subtree cannot hold the search."""

    batches = "newest"
    _DEEPEST_DESCENT = 1024  # In decisions.

    def __init__(self, seed: int = 0, novelty: Novelty | None = None) -> None:
        self._branches: deque[Branch] = deque()
        self._bottom: int | None = None

    def add(self, branches: list[Branch]) -> None:
        self._branches += branches

    def take(self) -> Branch:
        self._turns_without_news += 1
        depth = self._branches[-1].depth
        if self._bottom is None:
            self._bottom = depth + self._DEEPEST_DESCENT
        if depth <= self._bottom:
            return self._branches.pop()
        self._bottom = None
        return self._branches.popleft()

    def stretch(self) -> Stretch | None:
        bottom = self._bottom
        return None if bottom is None or bottom < 0 else Stretch(_NO_LIMIT, bottom, True)

    def lend(self, wants: Callable[[Branch], bool]) -> Branch | None:
        return self._branches.pop() if self._branches and wants(self._branches[-1]) else None

    def look_elsewhere(self) -> None:
        self._bottom = -1

    def clear(self) -> None:
        self._branches.clear()

    def __len__(self) -> int:
        return len(self._branches)

    def __iter__(self) -> Iterator[Branch]:
        return iter(self._branches)


class AtRandom(Order):
    """Draws an order of magnitude of depth, then a branch, so deep ones do not drown the rest."""

    def __init__(self, seed: int, novelty: Novelty) -> None:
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
    """Takes the most novel branch. If none is novel it goes depth first, which is cheapest, with a
    regular leap to a branch of the arm (here "side") that has been tried least."""

    _LEAP_EVERY, _PLATEAU_LEAP_EVERY = 8, 500  # Turns between leaps. Each leap ends a dive.
    _CROWDED = 20_000
    """Waiting branches beyond which leaps become rare, since each leap leaves more behind."""

    def __init__(self, seed: int, novelty: Novelty) -> None:
        from wasmtrail.runtime import Rank

        self._random, self._novelty = Random(seed), novelty
        self._waiting: dict[int, Branch] = {}  # By serial number, as in the tables below.
        self._serial = 0
        self._by_rank: list[list[int]] = [[] for _ in Rank]  # A rank may have fallen since.
        self._by_side: dict[int, dict[int, None]] = {}
        self._tries: dict[int, int] = {}
        self._rarest: list[tuple[int, int]] = []  # A heap of (tries, side). Tries may be stale.
        self._turn = 0

    def _keep(self, branches: list[Branch]) -> None:
        for branch in branches:
            serial = self._serial = self._serial + 1
            self._waiting[serial] = branch
            side = branch.counter
            if side not in self._by_side:
                self._by_side[side] = {}
                heapq.heappush(self._rarest, (self._tries.setdefault(side, 0), side))
            self._by_side[side][serial] = None

    def add(self, branches: list[Branch]) -> None:
        self._keep(branches)
        # Of a run's equally novel branches the earliest goes first: it leaves most room for more.
        for serial, branch in zip(count(self._serial, -1), reversed(branches), strict=False):
            if rank := self._novelty.rank(branch):
                self._by_rank[rank].append(serial)

    def take(self) -> Branch:
        self._turn += 1
        self._turns_without_news += 1
        is_crowded = len(self._waiting) + self.elsewhere >= self._CROWDED
        serial = self._most_novel(is_crowded) if any(self._by_rank) else None
        period = self._PLATEAU_LEAP_EVERY if self.has_plateaued else self._LEAP_EVERY
        period = 4 * self._PLATEAU_LEAP_EVERY if is_crowded else period
        if serial is None and self._turn % period == 0:
            serial = self._least_tried()
        is_counted = serial is not None or not self.has_plateaued  # A dive would not count it.
        if serial is None:
            serial, branch = self._waiting.popitem()
        else:
            branch = self._waiting.pop(serial)
        self._novelty.reach(branch)
        side = branch.counter
        self._tries[side] += is_counted
        del self._by_side[side][serial]
        return branch

    def stretch(self) -> Stretch | None:
        until_leap = self._PLATEAU_LEAP_EVERY - self._turn % self._PLATEAU_LEAP_EVERY
        return None if any(self._by_rank) else Stretch(until_leap, _NO_LIMIT, False)

    def lend(self, wants: Callable[[Branch], bool]) -> Branch | None:
        if not (self._waiting and wants(next(reversed(self._waiting.values())))):
            return None
        serial, branch = self._waiting.popitem()
        del self._by_side[branch.counter][serial]
        return branch

    def add_from_dive(self, taken: int, left: list[Branch]) -> None:
        self._turn += taken
        self._keep(left)

    def clear(self) -> None:
        self._by_rank = [[] for _ in self._by_rank]
        for each in (self._waiting, self._by_side, self._rarest):
            each.clear()

    def _most_novel(self, is_crowded: bool) -> int | None:
        from wasmtrail.runtime import Rank

        # A record is an arm taken more often than ever. Loops set one after another, so records get
        # only some turns. They also get the turn if the newest branch is novel, or it would set a
        # record that an earlier branch, with more input left, is waiting to set.
        seeks_records = self._turn % (self._LEAP_EVERY**2 if is_crowded else 2) == 1
        seeks_records |= bool(self._novelty.rank(next(reversed(self._waiting.values()))))
        for rank in range(Rank.FIRST, Rank.KNOWN if seeks_records else Rank.RECORD, -1):
            serials = self._by_rank[rank]
            while serials:
                branch = self._waiting.get(serial := serials.pop())
                now = self._novelty.rank(branch) if branch else Rank.KNOWN
                if now >= rank:
                    if now >= Rank.CONTEXT:
                        self._turns_without_news = 0
                    return serial
                if now:
                    self._by_rank[now].append(serial)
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


ORDERS: dict[str, type[Order]] = {
    "coverage": ByCoverage,
    "dfs": DepthFirst,
    "bfs": BreadthFirst,
    "random": AtRandom,
}
"""The search orders, by the names that `--search` takes."""
