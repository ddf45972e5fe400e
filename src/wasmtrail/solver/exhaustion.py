"""Tries every input of a query over few bits, for when its circuit is too hard for SMT."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import product

from wasmtrail.runtime import Answer, Evaluator
from wasmtrail.solver.backends import Outcome

_MOST_BITS = 24


class Exhaustion:
    def __init__(
        self, evaluator: Evaluator, conditions: Sequence[int], widths: Mapping[int, int]
    ) -> None:
        """`widths` are those of the variables."""
        self._evaluator, self._conditions, self._widths = evaluator, conditions, widths

    def expected_seconds(self) -> float:
        """From one evaluation of every condition, so it tends to be too high."""
        bits = sum(self._widths.values())
        if bits > _MOST_BITS:
            return math.inf
        self._evaluator.use({})
        started = time.thread_time()
        for condition in self._conditions:
            self._evaluator.bits(condition)
        return (time.thread_time() - started) * (1 << bits)

    def check(self, should_stop: Callable[[], bool]) -> Outcome:
        for values in product(*(range(1 << width) for width in self._widths.values())):
            if should_stop():
                return Outcome(Answer.UNKNOWN)
            self._evaluator.use(dict(zip(self._widths, values, strict=True)))
            if self._evaluator.all_hold(self._conditions):
                return Outcome(Answer.SATISFIABLE, values)
        return Outcome(Answer.UNSATISFIABLE, self._conditions)
