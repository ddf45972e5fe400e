"""Which slots of a routine are still needed, and where. Sets of slots are bit masks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from wasmtrail.compiler.routine import Action, Kind, Routine


def slots_in(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Liveness:
    def __init__(self, routine: Routine) -> None:
        self._routine = routine
        effects = [_effects(routine, block.actions) for block in routine.blocks]
        self.reads = [reads for reads, _ in effects]
        self.writes = [writes for _, writes in effects]
        self.before = self.reads.copy()
        """For each block, the slots whose values are needed at its start."""
        self.after = [0] * len(effects)
        successors = [list(routine.successors(point)) for point in range(len(effects))]
        changed = True
        while changed:
            changed = False
            for point in reversed(range(len(effects))):
                needed = 0
                for successor in successors[point]:
                    needed |= self.before[successor]
                if needed != self.after[point]:
                    self.after[point], changed = needed, True
                    self.before[point] |= needed & ~self.writes[point]

    def after_each(self, actions: Sequence[Action], point: int) -> list[int]:
        """For each action of a block, the slots that are needed after it."""
        needed, found = self.after[point], []
        for action in reversed(actions):
            found.append(needed)
            reads, writes = _effects(self._routine, (action,))
            needed = needed & ~writes | reads
        return found[::-1]


def _effects(routine: Routine, actions: Sequence[Action]) -> tuple[int, int]:
    reads = writes = 0
    for action in actions:
        for operand in action.operands:
            if operand.bits is None and operand.slot is not None:
                reads |= 1 << operand.slot & ~writes
        if action.result and action.result.slot is not None:
            writes |= 1 << action.result.slot
        elif action.kind is Kind.CLEAR_LOCALS:
            writes |= (1 << routine.local_count) - (1 << routine.parameter_count)
    return reads, writes
