"""Turns branches into work units and back, without a copy of a long input for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from wasmtrail.guest import Site
from wasmtrail.runtime import Branch, Packer
from wasmtrail.search.running.endings import Obstacle

# Each retry multiplies the budget of a run or a query by this factor, up to `MOST_GROWTHS` times.
BUDGET_GROWTH = 4
MOST_GROWTHS = 30
DROPPED = Obstacle("max-memory", "branches were dropped to stay within the memory limit")
_BYTES_OF_UNIT = 250  # Python's overhead for one work unit, roughly.
_MOST_REMEMBERED = 4096  # Branches that a `Handover` keeps after giving them away.


class Retry(NamedTuple):
    """Why a branch was put aside, and how often."""

    cause: Literal["run", "query"]
    times: int
    stack: tuple[Site, ...]

    @staticmethod
    def after(
        earlier: Retry | None, cause: Literal["run", "query"], stack: tuple[Site, ...]
    ) -> Retry:
        return Retry(cause, earlier.times + 1 if earlier else 1, stack)

    @property
    def level(self) -> int:
        """The budget's size class. A query is one higher, as its first budget is larger."""
        return min(self.times + (self.cause == "query"), MOST_GROWTHS)


class WorkUnit(NamedTuple):
    """A branch as plain data, which any process can take up. See `exploration/branch.hpp`."""

    shared: tuple[bytes, ...]
    """Patches that turn zeros into the input of the run that found the branch. Units share them."""
    changes: bytes
    """The patch from that input to the branch's own. See `runtime/terms/patch.hpp`."""
    depth: int
    digest: int
    retry: Retry | None = None


Waiting = tuple[Branch, Retry | None]


class _Packed(Branch):
    """A stand-in for a branch, whose input is assembled from patches only when it is to run."""

    __slots__ = ("changes", "shared")

    def __init__(self, unit: WorkUnit) -> None:
        super().__init__((), unit.depth, unit.digest)
        self.shared, self.changes = unit.shared, unit.changes


def as_units(waiting: Iterable[Waiting]) -> list[WorkUnit]:
    pack, units = Packer().pack, []
    for branch, retry in waiting:
        shared, changes = (
            (branch.shared, branch.changes) if type(branch) is _Packed else pack(branch)
        )
        units.append(WorkUnit(shared, changes, branch.depth, branch.digest, retry))
    return units


def as_branch(unit: WorkUnit) -> Branch:
    """A branch that can wait in a frontier. It must go through `runnable` before it starts."""
    if unit.shared:
        return _Packed(unit)
    return Branch.unpack(unit.changes, unit.depth, unit.digest)


def runnable(branch: Branch) -> Branch:
    if type(branch) is not _Packed:
        return branch
    return Branch.unpack(b"".join((*branch.shared, branch.changes)), branch.depth, branch.digest)


def size_of(units: Sequence[WorkUnit]) -> int:
    """The approximate memory that the units take, in bytes."""
    shared = {id(patch): len(patch) for unit in units for patch in unit.shared}
    return sum(shared.values()) + sum(_BYTES_OF_UNIT + len(unit.changes) for unit in units)


def drop_half(units: list[WorkUnit], room: int) -> int:
    """Drops the newer half of the units if they fill a quarter of `room`. Returns how many went."""
    count = len(units) // 2 if size_of(units) > room // 4 else 0
    del units[len(units) - count :]
    return count


def drain(waiting: list[Waiting]) -> list[WorkUnit]:
    """Empties `waiting` into work units, freeing each branch as it goes."""
    waiting.reverse()
    return as_units(waiting.pop() for _ in range(len(waiting)))


class Handover:
    """Remembers the latest branches that left this process, with their terms and snapshots, because
    most of them come back."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], Branch] = {}

    def give(self, waiting: list[Waiting]) -> list[WorkUnit]:
        for branch, _ in sorted(waiting, key=lambda each: bool(each[1]))[-_MOST_REMEMBERED:]:
            self._known[branch.depth, branch.digest] = branch
        self._known = dict(list(self._known.items())[-_MOST_REMEMBERED:])
        return drain(waiting)

    def take(self, unit: WorkUnit) -> Branch:
        return self._known.pop((unit.depth, unit.digest), None) or as_branch(unit)

    def forget(self) -> None:
        self._known.clear()
