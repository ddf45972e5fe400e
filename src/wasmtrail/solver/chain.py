"""Answers the queries that the runtime's shortcuts leave open."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from wasmtrail.errors import EngineError
from wasmtrail.runtime import Answer, Evaluator, Terms
from wasmtrail.solver.backends import (
    BACKENDS,
    Backend,
    Outcome,
    Query,
    check_backend,
    create_backend,
)

if TYPE_CHECKING:
    from wasmtrail.solver.isolation import IsolatedBackend

# Up to here a query becomes a circuit quickly, and on a small stack.
_MOST_GATES_IN_PROCESS = 100_000
_MOST_DEPTH_IN_PROCESS = 1000


class Solver:
    """Each thread needs a solver of its own."""

    def __init__(self, terms: Terms, backend: str = "bitwuzla", shortcuts: bool = True) -> None:
        check_backend(backend)
        self.should_stop: Callable[[], bool] = lambda: False
        """Polled during a query, which gives `Answer.UNKNOWN` once this is true."""
        self.answered = {backend: 0}
        """How many queries each layer has settled."""
        self._terms = terms
        self._name = backend
        self._evaluator = Evaluator(terms)
        self._in_process: Backend | None = None
        self._isolated: IsolatedBackend | None = None

    def solve(self, conditions: Sequence[int], seconds: float) -> Mapping[int, int] | Answer:
        """Bits for each variable that make every condition 1, or why there are none."""
        variables, gates, depth = self._evaluator.survey(conditions)
        query = Query(list(conditions), variables, gates)
        answer, values = self._ask_backend(query, depth, seconds)
        if answer is Answer.UNKNOWN:
            return answer
        self.answered[self._name] += 1
        if answer is Answer.UNSATISFIABLE:
            return answer
        model = dict(zip(variables, values, strict=True))
        self._evaluator.use(model)
        if not self._evaluator.all_hold(conditions):
            raise EngineError(f"the solver {self._name} gave a wrong model")
        return model

    def drop_caches(self) -> None:
        """Frees all that can be rebuilt, and ends the child process if there is one."""
        self._in_process = None
        if self._isolated:
            self._isolated.close()

    def child_bytes(self) -> int:
        """The memory held outside this process."""
        return self._isolated.resident_bytes() if self._isolated else 0

    def _ask_backend(self, query: Query, depth: int, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        interrupted = self.should_stop

        def should_stop() -> bool:
            return time.monotonic() >= deadline or interrupted()

        if should_stop():
            return Outcome(Answer.UNKNOWN)
        is_small = query.gates <= _MOST_GATES_IN_PROCESS and depth <= _MOST_DEPTH_IN_PROCESS
        if is_small and BACKENDS[self._name].stops_when_asked:
            self._in_process = self._in_process or create_backend(self._name, self._terms.node)
            return self._in_process.check(query, should_stop)
        if not self._isolated:
            from wasmtrail.solver.isolation import IsolatedBackend

            self._isolated = IsolatedBackend(self._name, self._terms.node)
        return self._isolated.check(query, should_stop, seconds)
