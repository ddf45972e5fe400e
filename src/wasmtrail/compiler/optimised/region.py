"""The part of a routine that one unit of optimised code covers. Sets of slots are bit masks."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

from wasmtrail.compiler.liveness import Liveness
from wasmtrail.compiler.routine import Routine

# The most actions in a region, since LLVM's optimiser takes more than linear time.
_MOST_ACTIONS = 4000
# A function with up to a sixth of that is covered whole, or each loop would be compiled in turn.
_SMALL_SHARE = 6
# This many live slots count as one action, since most blocks have an exit that writes them back.
_WRITE_BACKS_PER_ACTION = 4


class Profile(NamedTuple):
    """What the baseline code has seen by the time a safepoint is hot."""

    start: int
    pinned: int
    """The slots that hold terms."""
    probes: bytes
    indirect_callees: Sequence[int]


def choose_region(routine: Routine, liveness: Liveness, profile: Profile) -> list[int]:
    """The blocks nearest to the profile's start, short of any that use a slot that holds a term."""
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
    """The point of the last block of each loop that the region covers whole, by that of its
    head."""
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
