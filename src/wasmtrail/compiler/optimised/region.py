"""The part of a routine that one unit of optimised code covers. Sets of slots are bit masks."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

from wasmtrail.compiler.liveness import Liveness
from wasmtrail.compiler.routine import Routine

# LLVM's optimiser takes more than linear time.
_MOST_ACTIONS = 4000
# A function with this share of those is covered whole, or each loop would be compiled in turn.
_SMALL_SHARE = 6
# Most blocks have an exit, which writes the live slots back.
_WRITE_BACKS_PER_ACTION = 4


class Profile(NamedTuple):
    """What the baseline code has seen by the time a safepoint is hot."""

    start: int
    pinned: int
    """The slots that hold terms."""
    probes: bytes
    indirect_callees: Sequence[int]


def choose_region(routine: Routine, liveness: Liveness, profile: Profile) -> list[int]:
    """The blocks nearest to the start, short of any that touch a slot in which a term is pinned."""
    start, pinned = profile.start, profile.pinned
    chosen: list[int] = []
    seen, waiting, room = {start}, deque([start]), _MOST_ACTIONS
    if start and not pinned and routine.size <= _MOST_ACTIONS // _SMALL_SHARE:
        seen.add(0)
        waiting.append(0)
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


def loops_within(routine: Routine, region: Collection[int]) -> dict[int, int]:
    """The loops that the region covers whole, from the point of the head to the last one."""
    ends = {
        label.point: point
        for point, block in enumerate(routine.blocks)
        for label in block.actions[-1].targets
        if label.point <= point
    }
    return {
        head: end
        for head, end in ends.items()
        if all(point in region for point in range(head, end + 1))
    }
