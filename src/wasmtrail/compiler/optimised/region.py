"""The part of a routine that one unit of optimised code covers. Sets of slots are bit masks."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection
from typing import NamedTuple

from wasmtrail.compiler.liveness import Liveness
from wasmtrail.compiler.routine import Routine

# LLVM's optimiser takes more than linear time.
_MOST_ACTIONS = 4000
# Most blocks have an exit, which writes the live slots back.
_WRITE_BACKS_PER_ACTION = 4


class Profile(NamedTuple):
    """What the baseline code has seen by the time a checkpoint is hot."""

    start: int
    pinned: int
    """The slots that hold terms."""
    probes: bytes


def choose_region(routine: Routine, liveness: Liveness, start: int, pinned: int) -> list[int]:
    """The blocks nearest to `start`, short of any that touch a slot in which a term is pinned."""
    chosen: list[int] = []
    seen, waiting, room = {start}, deque([start]), _MOST_ACTIONS
    while waiting:
        point = waiting.popleft()
        size = len(routine.blocks[point].actions)
        size += liveness.before[point].bit_count() // _WRITE_BACKS_PER_ACTION
        touches_term = (liveness.reads[point] | liveness.writes[point]) & pinned
        if chosen and (size > room or touches_term):
            continue
        room -= size
        chosen.append(point)
        for successor in routine.successors(point):
            if successor not in seen:
                seen.add(successor)
                waiting.append(successor)
    return sorted(chosen)


def loops_within(routine: Routine, region: Collection[int]) -> list[int]:
    """The heads of the loops that the region covers whole."""
    ends = {
        label.point: point
        for point, block in enumerate(routine.blocks)
        for label in block.actions[-1].targets
        if label.point <= point
    }
    return [
        head for head, end in ends.items() if all(point in region for point in range(head, end + 1))
    ]
