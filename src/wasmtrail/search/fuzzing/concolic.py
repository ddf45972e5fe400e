"""The concolic executor follows corpus inputs, and solves for arms that mutation has missed.

Its solutions go to the fuzzer, and prove nothing. The exact search keeps all its branches.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from wasmtrail.runtime import Answer, Branch, Fuzzer, Rank, Shape
from wasmtrail.search.running.explorer import Explorer

_MOST_FUEL = 50_000_000  # Fuel for following one input, beyond what it cost in the fuzzer.
_MOST_UNSOLVED = 256  # Branches that wait for the solver. The least novel are dropped.
# A query's time limit. It doubles with each failure at the same arm, up to `_MOST_DOUBLINGS` times.
_FIRST_SECONDS = 0.02
_MOST_DOUBLINGS = 6
# How often, for an arm whose path is too hard, the last condition is solved alone as a guess.
_GUESSES_FOR_A_SIDE = 2
# Limits on follow-ups: the last decisions that are looked at, how many of them are flipped for the
# original input (later ones flip one), and the length of a chain of follow-ups.
_FLIPS_TRIED, _FIRST_FLIPS, _MOST_FOLLOW_UPS = 12, 2, 4


class _FollowUp(NamedTuple):
    """A follow-up to an input that reached a new arm: it flips the run's last decisions. The run
    may have exited early there, at arms that are not new, so nothing else would flip them."""

    assignment: list[int]
    shape: Shape
    cost: int
    depth: int = 0
    """Only decisions deeper than this are flipped."""
    number: int = 0  # The position in a chain of follow-ups.


class ConcolicExecutor:
    def __init__(self, fuzzer: Fuzzer, should_stop: Callable[[], bool], room: int) -> None:
        """`room` is for the inputs that wait for the fuzzer, in bytes."""
        self._fuzzer, self._should_stop, self._room = fuzzer, should_stop, room
        self._unsolved: list[tuple[Branch, Shape]] = []  # The most novel last.
        self._follow_ups: list[_FollowUp] = []
        # Both are by arm. Each failure to solve an arm doubles how often it is skipped.
        self._met: Counter[int] = Counter()
        self._failures: Counter[int] = Counter()

    def best_rank(self) -> Rank | None:
        """The best novelty rank among the waiting work, or None if there is none."""
        rank = Rank.FIRST if self._follow_ups else self._fuzzer.rank_to_follow
        return Rank.BUCKET if rank is None and self._unsolved else rank

    def step(self, explorer: Explorer) -> None:
        """Follows one input, or solves one branch. The explorer must be between runs."""
        novelty, rank = explorer.machine.exploration.novelty, self._fuzzer.rank_to_follow
        if self._follow_ups:
            follow_up = self._follow_ups.pop()
            self._follow(explorer, follow_up.assignment, follow_up.shape, follow_up.cost)
            self._flip_last_decisions(explorer, follow_up)
        elif self._unsolved and (rank is None or novelty.rank(self._unsolved[-1][0]) > rank):
            self._solve(explorer, *self._unsolved.pop())
        elif entry := self._fuzzer.take_to_follow():
            self._follow(explorer, *entry)
            if rank == Rank.FIRST:
                self._flip_last_decisions(explorer, _FollowUp(*entry))

    def forget(self) -> None:
        """Drops the unsolved branches, whose terms belong to an explorer about to be replaced."""
        self._unsolved.clear()

    def _follow(self, explorer: Explorer, assignment: list[int], shape: Shape, cost: int) -> None:
        machine, novelty = explorer.machine, explorer.machine.exploration.novelty
        machine.exploration.only_novel_branches = True
        try:
            explorer.start(Branch(assignment, 0, 0))
            while explorer.fuel_used < cost + _MOST_FUEL and not self._should_stop():
                if explorer.advance() is not None:
                    break
        finally:
            machine.exploration.only_novel_branches = False
        sides, room = set(), self._room - self._fuzzer.size_waiting
        for branch in machine.exploration.take_branches():
            if branch.solved:
                if room > 0 and not self._should_stop():
                    room -= self._fuzzer.give_solved(shape, branch)
            elif branch.counter not in sides:
                sides.add(branch.counter)
                self._met[branch.counter] += 1
                if self._met[branch.counter] >> self._failures[branch.counter]:
                    self._met[branch.counter] = 0
                    self._unsolved.append((branch, shape))
        self._unsolved.sort(key=lambda each: novelty.rank(each[0]))
        del self._unsolved[:-_MOST_UNSOLVED]

    def _flip_last_decisions(self, explorer: Explorer, follow_up: _FollowUp) -> None:
        """Flips the last decisions of the run that has just ended, without the SMT solver."""
        machine, wanted = explorer.machine, 1 if follow_up.number else _FIRST_FLIPS
        flips = machine.exploration.last_turns(follow_up.depth, _FLIPS_TRIED)
        feasible = (each for each in flips if explorer.solve(each, 0) is Answer.SATISFIABLE)
        for flip in islice(feasible, wanted):
            self._fuzzer.give_solved(follow_up.shape, flip)
            if follow_up.number < _MOST_FOLLOW_UPS:
                self._follow_ups.append(
                    follow_up._replace(
                        assignment=flip.assignment, depth=flip.depth, number=follow_up.number + 1
                    )
                )

    def _solve(self, explorer: Explorer, branch: Branch, shape: Shape) -> None:
        machine, failures = explorer.machine, self._failures[branch.counter]
        if not machine.exploration.novelty.rank(branch):
            return
        seconds = _FIRST_SECONDS * 2 ** min(failures, _MOST_DOUBLINGS)
        if machine.exploration.novelty.is_library(branch):
            seconds = 0  # No SMT in library code such as `strtod`, where mutation does better.
        if explorer.solve(branch, seconds) is Answer.SATISFIABLE:
            machine.exploration.novelty.reach(branch)
            self._fuzzer.give_solved(shape, branch)
            return
        self._failures[branch.counter] += 1
        alone = machine.exploration.last_decision_alone(branch)
        if failures < _GUESSES_FOR_A_SIDE and explorer.solve(alone, seconds) is Answer.SATISFIABLE:
            self._fuzzer.give_solved(shape, alone)
