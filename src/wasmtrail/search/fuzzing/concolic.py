"""Follows inputs of the corpus with the solver, and flips the branches that mutation has not.

What it finds goes to the fuzzer, and proves nothing. The tree keeps all its branches.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from wasmtrail.runtime import Answer, Branch, Fuzzer, Rank, Shape
from wasmtrail.search.running.explorer import Explorer

_MOST_FUEL = 50_000_000
_MOST_UNSOLVED = 256
_FIRST_SECONDS = 0.02
_MOST_DOUBLINGS = 6
_GUESSES_FOR_A_SIDE = 2
_TURNS_TRIED, _FIRST_TURNS, _MOST_PUSHES = 12, 2, 4


class _Push(NamedTuple):
    """A new arm is worth little if the run gives up soon after, at arms that are not new."""

    assignment: list[int]
    shape: Shape
    cost: int
    depth: int = 0
    """Only decisions below it are turned."""
    number: int = 0


class ConcolicExecutor:
    def __init__(self, fuzzer: Fuzzer, should_stop: Callable[[], bool], room: int) -> None:
        """`room` is for the inputs that wait for the fuzzer, in bytes."""
        self._fuzzer, self._should_stop, self._room = fuzzer, should_stop, room
        self._unsolved: list[tuple[Branch, Shape]] = []  # The most novel last.
        self._pushes: list[_Push] = []
        # By the side of a decision. Each failure doubles how often it is passed over.
        self._met: Counter[int] = Counter()
        self._failures: Counter[int] = Counter()

    def best_rank(self) -> Rank | None:
        """Of what it has left to do."""
        rank = Rank.FIRST if self._pushes else self._fuzzer.rank_to_follow
        return Rank.BUCKET if rank is None and self._unsolved else rank

    def step(self, explorer: Explorer) -> None:
        """Follows one input, or solves one branch. The explorer must be between runs."""
        novelty, rank = explorer.machine.exploration.novelty, self._fuzzer.rank_to_follow
        if self._pushes:
            push = self._pushes.pop()
            self._follow(explorer, push.assignment, push.shape, push.cost)
            self._push_on(explorer, push)
        elif self._unsolved and (rank is None or novelty.rank(self._unsolved[-1][0]) > rank):
            self._solve(explorer, *self._unsolved.pop())
        elif entry := self._fuzzer.take_to_follow():
            self._follow(explorer, *entry)
            if rank == Rank.FIRST:
                self._push_on(explorer, _Push(*entry))

    def forget(self) -> None:
        """Before the explorer is replaced."""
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

    def _push_on(self, explorer: Explorer, push: _Push) -> None:
        """Turns the last decisions of the run that has just ended, without SMT."""
        machine, wanted = explorer.machine, 1 if push.number else _FIRST_TURNS
        turns = machine.exploration.last_turns(push.depth, _TURNS_TRIED)
        feasible = (each for each in turns if explorer.solve(each, 0) is Answer.SATISFIABLE)
        for turn in islice(feasible, wanted):
            self._fuzzer.give_solved(push.shape, turn)
            if push.number < _MOST_PUSHES:
                self._pushes.append(
                    push._replace(
                        assignment=turn.assignment, depth=turn.depth, number=push.number + 1
                    )
                )

    def _solve(self, explorer: Explorer, branch: Branch, shape: Shape) -> None:
        machine, failures = explorer.machine, self._failures[branch.counter]
        if not machine.exploration.novelty.rank(branch):
            return
        seconds = _FIRST_SECONDS * 2 ** min(failures, _MOST_DOUBLINGS)
        if machine.exploration.novelty.is_library(branch):
            seconds = 0  # Such as the inside of `strtod`, which the fuzzer does better on.
        if explorer.solve(branch, seconds) is Answer.SATISFIABLE:
            machine.exploration.novelty.reach(branch)
            self._fuzzer.give_solved(shape, branch)
            return
        self._failures[branch.counter] += 1
        alone = machine.exploration.last_decision_alone(branch)
        if failures < _GUESSES_FOR_A_SIDE and explorer.solve(alone, seconds) is Answer.SATISFIABLE:
            self._fuzzer.give_solved(shape, alone)
