"""Finds where the arms of each branch meet again. The runtime's merger runs both up to there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from wasmtrail.compiler.liveness import Liveness, slots_in
from wasmtrail.compiler.routine import Action, Kind, Routine

_MOST_BLOCKS_IN_ARMS = 4000  # A branch with more blocks before its join is not merged.


class Diamond(NamedTuple):
    """A branch, its arms and their join, as points. See
    `runtime/exploration/merging/merger.hpp`."""

    branch: int
    then: int
    otherwise: int
    join: int
    has_dead_end: bool
    live_slots: Sequence[int]


def find_diamonds(routine: Routine) -> list[Diamond]:
    """The branches that can be merged. That leaves out loop exits, whose arms may lead back."""
    successors = [list(routine.successors(point)) for point in range(len(routine.blocks))]
    joins, live = _post_dominators(routine, successors), Liveness(routine).before
    diamonds = []
    for point, block in enumerate(routine.blocks):
        join = joins.get(point, len(successors))
        if block.actions[-1].kind is not Kind.BRANCH or join == len(successors):
            continue
        if _has_simple_arms(successors, point, join):
            then, otherwise = successors[point]
            has_dead_end = then not in joins or otherwise not in joins
            slots = list(slots_in(live[join]))
            diamonds.append(Diamond(point, then, otherwise, join, has_dead_end, slots))
    return diamonds


def mark_joins(routine: Routine, diamonds: Sequence[Diamond]) -> None:
    for point in {diamond.join for diamond in diamonds}:
        block = routine.blocks[point]
        block.actions.insert(0, Action(Kind.JOIN, None, (), None, block.position))


def _has_simple_arms(successors: Sequence[Sequence[int]], branch: int, join: int) -> bool:
    seen, pending = {join}, list(successors[branch])
    while pending and len(seen) <= _MOST_BLOCKS_IN_ARMS:
        point = pending.pop()
        if point == branch:
            return False
        if point not in seen:
            seen.add(point)
            pending += successors[point]
    return not pending


def _post_dominators(routine: Routine, successors: Sequence[Sequence[int]]) -> dict[int, int]:
    """The immediate post-dominator of each block. The point past the last stands for the exit.

    Blocks that lead only to a trap are left out. An endless loop gets an exit at its head.
    """
    out = len(successors)
    onward = [list(each) for each in successors]
    predecessors: list[list[int]] = [[] for _ in range(out + 1)]
    for point, block in enumerate(routine.blocks):
        if block.actions[-1].kind in (Kind.RETURN, Kind.TAIL_CALL):
            onward[point].append(out)
        for successor in onward[point]:
            predecessors[successor].append(point)
    ranks = _postorder(predecessors, out)
    for head in reversed(routine.safepoints[1:]):
        if head not in ranks:
            onward[head].append(out)
            predecessors[out].append(head)
            ranks = _postorder(predecessors, out)

    nearest, changed = {out: out}, True

    def common(left: int, right: int) -> int:
        while left != right:
            left, right = (
                (nearest[left], right) if ranks[left] < ranks[right] else (left, nearest[right])
            )
        return left

    while changed:
        changed = False
        for point in list(reversed(ranks))[1:]:
            first, *others = (each for each in onward[point] if each in nearest)
            for other in others:
                first = common(first, other)
            if nearest.get(point) != first:
                nearest[point], changed = first, True
    return nearest


def _postorder(edges: Sequence[Sequence[int]], root: int) -> dict[int, int]:
    """The postorder number of each node that a depth-first search from `root` reaches."""
    ranks: dict[int, int] = {}
    seen, pending = {root}, [(root, iter(edges[root]))]
    while pending:
        node, rest = pending[-1]
        unseen = next((each for each in rest if each not in seen), None)
        if unseen is None:
            ranks[node] = len(ranks)
            pending.pop()
        else:
            seen.add(unseen)
            pending.append((unseen, iter(edges[unseen])))
    return ranks
