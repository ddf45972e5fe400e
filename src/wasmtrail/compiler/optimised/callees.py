"""Chooses a unit's *inlined calls*: those that pass values in registers, and make no frame.

Without a frame a function cannot call the runtime. So a callee is chosen only if the code that it
has run so far does not need the runtime, and the same holds for what it has called.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from wasmtrail.compiler import abi
from wasmtrail.compiler.liveness import Liveness
from wasmtrail.compiler.optimised.region import Profile, choose_region, loops_within
from wasmtrail.compiler.routine import Kind, Routine

# Limits in actions: on all callees of a unit, on one callee, and on one that LLVM must inline.
# LLVM's time grows with them, and the call of a larger function costs little beside its work.
_MOST_ACTIONS, MOST_ACTIONS_OF_ONE, _MOST_ACTIONS_INLINED = 1500, 500, 100
_MOST_TARGETS = 8  # Callees of one indirect call. With more, none is inlined.
NEEDS_FRAME = frozenset((Kind.FILL, Kind.COPY, Kind.HEAP))
"""The actions at which an inlined call deoptimises. Each starts a block, as that requires."""
_NEVER_INLINED = frozenset((Kind.RESIZE, Kind.TAIL_CALL))


class Candidate(NamedTuple):
    """A function that has run, and so may be chosen as a callee."""

    routine: Routine
    liveness: Liveness
    profile: Profile
    result_widths: Sequence[int]
    stack_cost: int

    @property
    def parameter_widths(self) -> list[int]:
        return self.routine.slot_widths[: self.routine.parameter_count]


Targets = dict[int, list[int]]
"""By the point of a call, the functions that it calls without a frame."""


class Plan:
    """The callees that one unit of optimised code includes, and the calls that go to them."""

    def __init__(self, find: Callable[[int], Candidate | None]) -> None:
        self.callees: dict[int, Candidate] = {}
        self.targets: dict[int, Targets] = {}
        """The inlined calls within each callee, by the callee's number."""
        self.outer_targets: Targets = {}
        self._find, self._room = find, _MOST_ACTIONS

    def choose_for(self, routine: Routine, liveness: Liveness, profile: Profile) -> None:
        """Chooses the callees of the unit's own function, those in the deepest loops first."""
        region = dict.fromkeys(choose_region(routine, liveness, profile))
        loops, executed = loops_within(routine, region).items(), set(_executed(routine, profile))

        def nesting(point: int) -> int:
            return sum(head <= point <= end for head, end in loops)

        calls = [
            point
            for point in region
            if routine.blocks[point].actions[-1].kind is Kind.CALL and point + 1 in region
        ]
        for point in sorted(calls, key=nesting, reverse=True):
            if nesting(point) or (not profile.start and point in executed):
                targets = self._called_at(routine, profile, point)
                self.outer_targets[point] = [each for each in targets if self._admit(each)]

    def must_inline(self, number: int) -> bool:
        size = self.callees[number].routine.size
        return not self.targets[number] and size <= _MOST_ACTIONS_INLINED

    def describe(self) -> str:
        profiles = [(number, callee.profile) for number, callee in self.callees.items()]
        return repr((self.outer_targets, self.targets, profiles))

    def _called_at(self, routine: Routine, profile: Profile, point: int) -> list[int]:
        *actions, call = routine.blocks[point].actions
        if call.detail is not None:
            return [call.detail]
        widths = [each.operands[0].width for each in actions if each.kind is Kind.ARGUMENT]
        results = routine.results_at(point + 1)
        fitting = [
            number
            for number in profile.indirect_callees
            if (callee := self._find(number))
            and callee.parameter_widths == widths
            and all(list(callee.result_widths[at : at + 1]) == [width] for at, width in results)
        ]
        return fitting if len(fitting) <= _MOST_TARGETS else []

    def _admit(self, number: int) -> bool:
        if number in self.callees:
            cost = self.callees[number].routine.size if self.must_inline(number) else 0
            if cost > self._room:
                return False
            self._room -= cost
            return True
        before = dict(self.callees), dict(self.targets), self._room
        if not (is_added := self._add(number)):
            self.callees, self.targets, self._room = before
        return is_added

    def _add(self, number: int) -> bool:
        callee = self._find(number)
        if not callee or not _fits(callee.routine, self._room):
            return False
        routine = callee.routine
        self._room -= routine.size
        self.callees[number], self.targets[number] = callee, {}
        for point in _executed(routine, callee.profile):
            actions = routine.blocks[point].actions
            if actions[0].kind in NEEDS_FRAME:
                return False
            if actions[-1].kind is Kind.CALL:
                targets = self._called_at(routine, callee.profile, point)
                self.targets[number][point] = targets
                if not targets or not all(map(self._admit, targets)):
                    return False
        return True


def _fits(routine: Routine, most_actions: int) -> bool:
    actions = (action for block in routine.blocks for action in block.actions)
    return (
        routine.size <= most_actions
        and len(routine.slot_widths) <= abi.MOST_SPILLED_SLOTS
        and not any(
            each.kind in _NEVER_INLINED
            or (each.kind is Kind.ARGUMENT and each.detail >= abi.MOST_SPILLED_SLOTS)
            for each in actions
        )
    )


def _executed(routine: Routine, profile: Profile) -> Iterator[int]:
    """The blocks that the arms taken so far lead to."""
    seen, waiting = {0}, [0]
    while waiting:
        yield (point := waiting.pop())
        last, successors = routine.blocks[point].actions[-1], list(routine.successors(point))
        if last.kind in (Kind.BRANCH, Kind.SWITCH):
            probe = last.detail if last.kind is Kind.BRANCH else last.detail[0]
            successors = [to for arm, to in enumerate(successors) if profile.probes[probe + arm]]
        waiting += [to for to in dict.fromkeys(successors) if to not in seen]
        seen.update(successors)
