"""Shares the time for one query between the SMT solver and the runtime's backtracking."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import monotonic

from wasmtrail.runtime import Answer, Backtracking, Terms
from wasmtrail.solver.backends import Outcome, Query

_STEPS_BETWEEN_LOOKS = 100_000  # Backtracking steps between two readings of the clock.
_LEAST_FIRST_TURN = 0.002  # Seconds that backtracking gets before SMT, to begin with.
_LEAST_SMT_TURN = 0.02  # Seconds. A shorter turn for SMT is skipped if backtracking will finish.
# Backtracking's share of a query's time: its bounds, and how far each win or loss moves it.
# Backtracking gets more if it is on course to finish.
_LEAST_SHARE, _MOST_SHARE, _SHARE_FOR_WIN = 0.2, 0.8, 0.15


class Turns:
    """Backtracking goes first, for a time that grows while it wins, and shrinks while SMT does."""

    def __init__(self, terms: Terms) -> None:
        self._search = Backtracking(terms)
        self._first_turn = _LEAST_FIRST_TURN
        self._share = _LEAST_SHARE
        self._spent = 0.0

    def decide(
        self, query: Query, ask_smt: Callable[[float], Outcome], should_stop: Callable[[], bool]
    ) -> tuple[bool, Outcome]:
        """Solves a query. Returns whether the SMT solver gave the outcome, and the outcome."""
        deadline, self._spent = monotonic() + query.seconds, 0.0
        if not self._search.begin(query.conditions):
            return True, ask_smt(query.seconds)
        share = self._share * query.seconds
        outcome = self._backtrack(query, min(self._first_turn, share), should_stop)
        if outcome.answer is Answer.UNKNOWN:
            started, needed = monotonic(), self._seconds_to_finish()
            left = deadline - started
            if needed < left / 2:
                outcome = ask_smt(needed / 4) if needed > 4 * _LEAST_SMT_TURN else outcome
            else:
                outcome = ask_smt(left - max(share - self._spent, 0))
            if outcome.answer is not Answer.UNKNOWN:
                # Backtracking keeps a chance in proportion to what SMT costs.
                self._first_turn = max(self._first_turn / 2, (monotonic() - started) / 2)
                self._share = max(self._share - _SHARE_FOR_WIN, _LEAST_SHARE)
                return True, outcome
            outcome = self._backtrack(query, deadline - monotonic(), should_stop)
        if outcome.answer is not Answer.UNKNOWN:
            self._first_turn = max(self._first_turn, 4 * self._spent)
            self._share = min(self._share + _SHARE_FOR_WIN, _MOST_SHARE)
        return False, outcome

    def _seconds_to_finish(self) -> float:
        done = self._search.progress
        return self._spent * (1 - done) / done if done else math.inf

    def _backtrack(self, query: Query, seconds: float, should_stop: Callable[[], bool]) -> Outcome:
        started, answer, search = monotonic(), Answer.UNKNOWN, self._search
        while answer is Answer.UNKNOWN and not search.has_given_up:
            if monotonic() - started >= seconds or should_stop():
                break
            answer = search.advance(_STEPS_BETWEEN_LOOKS)
        self._spent += monotonic() - started
        if answer is Answer.SATISFIABLE:
            return Outcome(answer, [search.value(variable) for variable in query.variables])
        return Outcome(answer, query.conditions)
