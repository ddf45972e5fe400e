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
from wasmtrail.solver.cache import Cache
from wasmtrail.solver.turns import Turns

if TYPE_CHECKING:
    from wasmtrail.solver.isolation import IsolatedBackend

# Limits on a query's estimated gates and its depth of terms. Within them it is bit-blasted quickly
# and on a small stack. A larger query goes to a child process, which can be killed.
_MOST_GATES_IN_PROCESS = 100_000
_MOST_DEPTH_IN_PROCESS = 1000
# A back end keeps every circuit that it has seen, and each later query pays for them all. It is
# renewed once they exceed this many times the query's gates, plus the harmless number.
_MOST_GROWTH = 4
_HARMLESS_GATES = 20_000


class _Session:
    """A back end, and the conditions that it has seen since it was last renewed."""

    def __init__(self, backend: Backend, evaluator: Evaluator) -> None:
        self.backend = backend
        self._evaluator = evaluator
        self._seen: set[int] = set()
        self._gates = 0

    def check(self, query: Query, gates: int, should_stop: Callable[[], bool]) -> Outcome:
        if not self._seen.issuperset(query.conditions):
            self._seen.update(query.conditions)
            self._gates = self._evaluator.survey(list(self._seen))[1]
        if self._gates > _MOST_GROWTH * gates + _HARMLESS_GATES:
            self._seen, self._gates = set(query.conditions), gates
            query = query._replace(renew=True)
        return self.backend.check(query, should_stop)


class Solver:
    """The chain of cache, backtracking and SMT back end. Each thread needs its own."""

    def __init__(self, terms: Terms, backend: str = "bitwuzla", shortcuts: bool = True) -> None:
        check_backend(backend)
        self.should_stop: Callable[[], bool] = lambda: False
        """Polled during a query, which gives `Answer.UNKNOWN` once this is true."""
        self.answered = {"cache": 0, backend: 0, "backtracking": 0}
        """How many queries each layer has settled."""
        self._terms = terms
        self._name = backend
        self._evaluator = Evaluator(terms)
        self._cache = Cache(self._evaluator) if shortcuts else None
        self._turns = Turns(terms) if shortcuts else None
        self._child: IsolatedBackend | None = None
        self._sessions: dict[bool, _Session] = {}
        """The open sessions, by whether their back end is in this process."""

    def solve(self, conditions: Sequence[int], seconds: float) -> Mapping[int, int] | Answer:
        """An assignment that makes every condition 1, or else unsatisfiable or unknown."""
        if not conditions:
            return {}
        variables, gates, depth = self._evaluator.survey(conditions)
        if self._cache:
            known = self._cache.look_up(conditions, variables)
            if known is not Answer.UNKNOWN:
                self.answered["cache"] += 1
                return known

        query = Query(list(conditions), variables, seconds, renew=False)
        layer, (answer, values) = self._decide(query, gates, depth)
        if answer is Answer.UNKNOWN:
            return answer
        self.answered[layer] += 1
        if answer is Answer.UNSATISFIABLE:
            if self._cache:
                self._cache.add(conditions[-1], frozenset(values))
            return answer
        assignment = dict(zip(variables, values, strict=True))
        self._evaluator.use(assignment)
        if not self._evaluator.all_hold(conditions):
            raise EngineError(f"the solver {self._name} gave a wrong assignment")
        if self._cache:
            self._cache.add(conditions[-1], assignment)
        return assignment

    def drop_caches(self) -> None:
        """Frees all that can be rebuilt, and ends the child process if there is one."""
        self._sessions.clear()
        if self._cache:
            self._cache.clear()
        if self._child:
            self._child.close()

    def child_bytes(self) -> int:
        """The memory held outside this process."""
        return self._child.resident_bytes() if self._child else 0

    def _decide(self, query: Query, gates: int, depth: int) -> tuple[str, Outcome]:
        if not self._turns:
            return self._name, self._ask_backend(query, gates, depth)
        by_smt, outcome = self._turns.decide(
            query,
            lambda seconds: self._ask_backend(query._replace(seconds=seconds), gates, depth),
            self.should_stop,
        )
        return self._name if by_smt else "backtracking", outcome

    def _stop_after(self, seconds: float) -> Callable[[], bool]:
        deadline, interrupted = time.monotonic() + seconds, self.should_stop
        return lambda: time.monotonic() >= deadline or interrupted()

    def _ask_backend(self, query: Query, gates: int, depth: int) -> Outcome:
        should_stop = self._stop_after(query.seconds)
        if should_stop():
            return Outcome(Answer.UNKNOWN)
        is_small = gates <= _MOST_GATES_IN_PROCESS and depth <= _MOST_DEPTH_IN_PROCESS
        in_process = is_small and BACKENDS[self._name].stops_when_asked
        # The session is put back only if no exception can have left it half changed.
        session = self._sessions.pop(in_process, None) or self._open_session(in_process)
        outcome = session.check(query, gates, should_stop)
        self._sessions[in_process] = session
        return outcome

    def _open_session(self, in_process: bool) -> _Session:
        if in_process:
            return _Session(create_backend(self._name, self._terms.node), self._evaluator)
        from wasmtrail.solver.isolation import IsolatedBackend

        self._child = IsolatedBackend(self._name, self._terms.node)
        return _Session(self._child, self._evaluator)
