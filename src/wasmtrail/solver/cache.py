"""Answers a query from earlier queries with the same goal, which is their last condition."""

from __future__ import annotations

from collections import OrderedDict, deque
from collections.abc import Iterable, Mapping, Sequence

from wasmtrail.runtime import Answer, Evaluator

_MOST_GOALS = 4096  # The goal that was answered longest ago is evicted first.
_ANSWERS_PER_GOAL = 8
_MOST_ITEMS_IN_ANSWER = 256  # Variables or conditions. A larger answer is not kept.


class Cache:
    """Recent assignments and unsatisfiable cores by goal. Paths to one goal often share them."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._answers: OrderedDict[int, deque[frozenset[int] | Mapping[int, int]]] = OrderedDict()

    def look_up(
        self, conditions: Sequence[int], variables: Iterable[int]
    ) -> Mapping[int, int] | Answer:
        for answer in self._answers.get(conditions[-1], ()):
            if isinstance(answer, frozenset):
                if answer.issubset(conditions):
                    return Answer.UNSATISFIABLE
                continue
            assignment = {variable: answer.get(variable, 0) for variable in variables}
            self._evaluator.use(assignment)
            if self._evaluator.all_hold(conditions):
                return assignment
        return Answer.UNKNOWN

    def add(self, goal: int, answer: frozenset[int] | Mapping[int, int]) -> None:
        """`answer` is an assignment, or conditions that contradict each other."""
        if len(answer) > _MOST_ITEMS_IN_ANSWER:
            return
        self._answers.setdefault(goal, deque(maxlen=_ANSWERS_PER_GOAL)).appendleft(answer)
        self._answers.move_to_end(goal)
        if len(self._answers) > _MOST_GOALS:
            self._answers.popitem(last=False)

    def clear(self) -> None:
        self._answers.clear()
