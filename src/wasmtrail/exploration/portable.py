"""Turns branches into work units and back, without a copy of a long input for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from wasmtrail.exploration.frontier import Unit, Waiting
from wasmtrail.runtime import Branch, Packer

_BYTES_OF_UNIT = 250


class _Packed(Branch):
    """Waits in place of a branch whose input is put together only when its turn comes."""

    __slots__ = ("changes", "shared")

    def __init__(self, unit: Unit) -> None:
        super().__init__((), unit.depth, unit.digest)
        self.shared, self.changes = unit.shared, unit.changes


def as_units(waiting: Iterable[Waiting]) -> list[Unit]:
    pack, units = Packer().pack, []
    for branch, setback in waiting:
        shared, changes = (
            (branch.shared, branch.changes) if type(branch) is _Packed else pack(branch)
        )
        units.append(Unit(shared, changes, branch.depth, branch.digest, setback))
    return units


def as_branch(unit: Unit) -> Branch:
    """It can wait in a frontier, but must be made `runnable` before it is started."""
    if unit.shared:
        return _Packed(unit)
    return Branch.unpack(unit.changes, unit.depth, unit.digest)


def runnable(branch: Branch) -> Branch:
    if type(branch) is not _Packed:
        return branch
    return Branch.unpack(b"".join((*branch.shared, branch.changes)), branch.depth, branch.digest)


def size_of(units: Sequence[Unit]) -> int:
    """Roughly, in bytes."""
    shared = {id(patch): len(patch) for unit in units for patch in unit.shared}
    return sum(shared.values()) + sum(_BYTES_OF_UNIT + len(unit.changes) for unit in units)
