"""Starts dives: on a plateau, the runtime explores depth first with no Python between paths.

A dive takes branches in the scheduler's order, so where it stops changes no result.
"""

from __future__ import annotations

from time import perf_counter
from typing import NamedTuple

from wasmtrail.results import Outcome
from wasmtrail.runtime import Branch
from wasmtrail.search.partial_result import Collector
from wasmtrail.search.running.explorer import Explorer
from wasmtrail.search.tree.frontier import Frontier

# The longest back-off after dives that failed, in runs, and the waiting branches lent to a dive.
_MOST_RUNS_BETWEEN, _BRANCHES_LENT = 256, 24


class Dived(NamedTuple):
    ended: int
    """How many runs the dive finished."""
    unfinished: Branch | None
    """The branch of the run that the dive stopped in, which the explorer must continue."""


class Diver:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._runs_until_next = self._runs_between = 0

    def note_end(self, explorer: Explorer, outcome: Outcome) -> None:
        if self._runs_until_next <= 1:
            explorer.note_end(outcome)

    def dive(
        self, explorer: Explorer, frontier: Frontier, first: Branch, most_runs: float
    ) -> Dived | None:
        """Dives from `first`, the branch just taken. None if the scheduler must run it itself."""
        self._runs_until_next -= 1
        collector, dive = self._collector, explorer.dive
        if self._runs_until_next > 0 or most_runs < 1 or collector.wants_each_path:
            return None
        if not (stretch := frontier.stretch()):
            return None
        if not dive.may_take(first, stretch.depth):
            self._pause()
            return None
        started, runs = perf_counter(), int(min(stretch.runs, most_runs))
        dive.discoveries_seen, dive.probes_seen = collector.novelty_seen()
        most_lent = 0 if self._runs_between else _BRANCHES_LENT
        waiting = [
            *frontier.lend(most_lent, lambda each: dive.may_take(each, stretch.depth)),
            first,
        ]
        begun, unfinished = explorer.dive_from(
            waiting, runs, stretch.depth, takes_novel=stretch.takes_novel
        )
        explorer.busy_seconds += perf_counter() - started
        collector.result.counts["resumed"] += begun
        collector.add_dive(dive.paths, dive.rejected, explorer.series_of_dive())
        frontier.add_from_dive(begun - 1, dive.take_left())
        if ended := begun - (unfinished is not None):
            self._runs_between = 0
        else:
            self._pause()
        return Dived(ended, unfinished)

    def _pause(self) -> None:
        """Backs off exponentially: where every path calls the host, dives only cost time."""
        pause = min(2 * self._runs_between + 1, _MOST_RUNS_BETWEEN)
        self._runs_until_next = self._runs_between = pause
