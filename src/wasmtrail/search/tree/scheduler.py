"""Chooses a branch, solves it, runs it, and keeps what turns up.

Each branch stands for a subtree that no other overlaps, so no path is ever visited twice.
"""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from enum import Enum, auto
from itertools import chain
from time import perf_counter

from wasmtrail.results import Outcome
from wasmtrail.runtime import Answer, Branch, Stop, release_free_memory
from wasmtrail.search.job import Settings
from wasmtrail.search.memory import MemoryWatch
from wasmtrail.search.partial_result import Collector
from wasmtrail.search.running.endings import OUT_OF_MEMORY, Ending, Fault, NoPath, Obstacle
from wasmtrail.search.running.explorer import Explorer
from wasmtrail.search.tree.budgets import FUEL_PER_HARDER_QUERY, RunBudget, query_seconds
from wasmtrail.search.tree.diver import Diver
from wasmtrail.search.tree.frontier import Frontier
from wasmtrail.search.tree.orders import ORDERS, DepthFirst
from wasmtrail.search.tree.seeds import SeedAssignment
from wasmtrail.search.units import Retry, Waiting, WorkUnit, as_units, runnable

# Paths for the values of one address, length or index. The rest is reported as a gap.
MOST_ENUMERATED = 4096
# Runs between two tallies of the work done, at which a retry or the fuzzer may become due.
_RUNS_WEIGHED_AT_ONCE, _PLATEAU_RUNS_WEIGHED_AT_ONCE = 16, 500
# A frontier with more branches is freed on a thread, so as not to delay a stop.
_MOST_FREED_AT_ONCE = 50_000


class Step(Enum):
    DONE = auto()
    COSTLY = auto()
    """Several runs have ended, or one has used up its fuel, or a query was tried."""
    WAITS = auto()
    """Nothing was done: no branch is left, or the next must wait for a later call."""
    OUT_OF_MEMORY = auto()
    """The run in progress ran out of memory, but might fit in a new explorer."""


class Scheduler:
    def __init__(
        self,
        explorer: Explorer,
        settings: Settings,
        collector: Collector,
        memory: MemoryWatch,
        should_stop: Callable[[], bool],
    ) -> None:
        self.explorer = explorer
        self.frontier = Frontier(
            ORDERS[settings.search](settings.seed, explorer.machine.exploration.novelty)
        )
        self.is_fresh_machine = False
        """Whether the explorer was replaced, and no run has ended since."""
        self._solver_timeout, self._should_stop = settings.solver_timeout, should_stop
        self._collector, self._memory = collector, memory
        self._budget = RunBudget(explorer.machine.state.input_count)
        self._next: Waiting | None = None  # A solved branch, which goes before the frontier.
        self._running: Waiting | None = None
        self._enumerated: Counter[int] = Counter()
        self._unweighed_runs = 0
        self._diver = Diver(collector)

    def plant(self, seeds: Sequence[SeedAssignment]) -> None:
        """Starts on the whole tree, and runs these assignments before any that the solver finds."""
        self._next = (Branch(seeds[0]() if seeds else [], 0, 0), None)
        if seeds:
            self.frontier.follow(seeds[1:], self.explorer.machine.solver.offer)

    @property
    def is_running(self) -> bool:
        return self._running is not None

    @property
    def is_busy(self) -> bool:
        """Whether a branch has left the frontier, and has yet to end."""
        return bool(self._running or self._next)

    @property
    def is_on_the_only_path(self) -> bool:
        """Whether every input would have taken the run in progress to where it is."""
        is_first = self._running is not None and not self._running[0].depth
        return is_first and not self._has_other_branches()

    def __len__(self) -> int:
        return len(self.frontier) + bool(self._next) + bool(self._running)

    def units(self) -> list[WorkUnit]:
        """All unexplored branches, as work units. A run in progress counts as not begun."""
        return as_units(chain(self.frontier, self._in_hand()))

    def retries(self) -> list[Retry]:
        return [retry for _, retry in self.frontier.put_aside() + self._in_hand() if retry]

    def step(self, quota: float, *, may_retry: bool, is_alone: bool) -> Step:
        """Solves a hard branch, or takes a run further. `quota` limits the result's paths.

        `is_alone` means that no other work waits, so the last branch need not be put aside.
        """
        if not (self._running or self._next):
            if not self.frontier or (not may_retry and self.frontier.retry_is_next()):
                return Step.WAITS
            if waiting := self.frontier.take():
                is_solved = waiting[0].solved
                self._consider(*waiting, is_alone=is_alone)
                if not is_solved:
                    return Step.COSTLY
                if self.frontier.has_plateaued and self._dive(quota) and not self._running:
                    return self._weigh(0, None, is_put_aside=False)
        if self._next:
            if self._collector.result.paths >= quota:
                self._collector.result.is_held_back = True
                return Step.WAITS
            self._start(self._next)
        return self._take_turn(self._running[1], is_alone=is_alone) if self._running else Step.DONE

    def go_on_with(self, waiting: Waiting) -> None:
        self._next = waiting

    def release(self) -> list[Waiting]:
        """Removes and returns all waiting branches. The one being worked on comes last."""
        waiting = [*self.frontier, *self._in_hand()]
        self.frontier.clear()
        self._next = self._running = None
        return waiting

    def abandon_run(self, obstacle: Obstacle) -> None:
        self._running = None
        self.frontier.add_fresh(self.explorer.machine.exploration.take_branches())
        self._collector.add_obstacle(obstacle._replace(stack=self.explorer.stack()))

    def close(self) -> None:
        if len(self.frontier) > _MOST_FREED_AT_ONCE:
            frontier, self.frontier = self.frontier, Frontier(DepthFirst())
            threading.Thread(target=_free, args=(frontier, self.explorer), daemon=True).start()
        self.frontier.clear()
        self._next = self._running = None

    def _has_other_branches(self) -> bool:
        return bool(self.frontier or self.explorer.machine.exploration.branches_waiting)

    def _in_hand(self) -> list[Waiting]:
        running = self._running
        if running and self._budget.has_been_long():
            running = running[0], Retry.after(running[1], "run", self.explorer.stack())
        return list(filter(None, (self._next, running)))

    # Solving

    def _consider(self, branch: Branch, retry: Retry | None, *, is_alone: bool) -> None:
        if branch.enumeration and self._enumerated[branch.enumeration] >= MOST_ENUMERATED:
            message = f"an address, length or index has more than {MOST_ENUMERATED} possible values"
            self._collector.add_obstacle(
                Obstacle("enumeration-limit", message, self.explorer.place_of(branch))
            )
        elif branch.solved or self._solve(branch, retry, is_alone and not self.frontier):
            if branch.enumeration:
                self._enumerated[branch.enumeration] += 1
            self._next = branch, retry if retry and retry.cause == "run" else None

    def _solve(self, branch: Branch, retry: Retry | None, is_last: bool) -> bool:
        limit = self._solver_timeout
        seconds = limit if is_last else min(query_seconds(retry), limit)
        answer = self.explorer.solve(branch, seconds)
        self.frontier.fresh_work += 0 if retry else FUEL_PER_HARDER_QUERY
        if answer is not Answer.UNKNOWN:
            return answer is Answer.SATISFIABLE
        again = Retry.after(retry, "query", self.explorer.place_of(branch))
        if self._memory.is_high():
            self.explorer.solver.drop_caches()
            release_free_memory()
            if retry:
                self._collector.add_obstacle(
                    Obstacle("max-memory", "a query needed too much memory", again.stack)
                )
                return False
        elif seconds >= limit and not (self._should_stop() or self._collector.has_news):
            self._collector.result.unsolved += as_units([(branch, again)])
            return False
        self.frontier.postpone(branch, again)
        return False

    # Running

    def _start(self, waiting: Waiting) -> None:
        explorer, started = self.explorer, perf_counter()
        resumed = explorer.start(runnable(waiting[0]), has_plateaued=self.frontier.has_plateaued)
        explorer.busy_seconds += perf_counter() - started
        self._collector.result.counts["resumed" if resumed else "restarts"] += 1
        self._budget.begin()
        self._next, self._running = None, waiting

    def _dive(self, quota: float) -> bool:
        """Lets the runtime dive from the next branch, until the next tally of work is due."""
        if not self._next or self._next[1]:
            return False
        until_weighing = max(_PLATEAU_RUNS_WEIGHED_AT_ONCE - self._unweighed_runs, 1)
        most_runs = min(until_weighing, quota - self._collector.result.paths)
        if dived := self._diver.dive(self.explorer, self.frontier, self._next[0], most_runs):
            self._unweighed_runs += dived.ended
            self._budget.begin()
            self._next, self._running = None, (dived.unfinished, None) if dived.unfinished else None
        return dived is not None

    def _weigh(self, runs: int, retry: Retry | None, *, is_put_aside: bool) -> Step:
        """Notes that `runs` more runs have ended, and tallies their work if that is due."""
        self._unweighed_runs += runs
        most = (
            _PLATEAU_RUNS_WEIGHED_AT_ONCE if self.frontier.has_plateaued else _RUNS_WEIGHED_AT_ONCE
        )
        if not (retry or is_put_aside or self._unweighed_runs >= most):
            return Step.DONE
        work = self._budget.work_done(
            self.explorer, self._unweighed_runs, is_put_aside=is_put_aside
        )
        self.frontier.fresh_work += 0 if retry else work
        self._unweighed_runs = 0
        return Step.COSTLY

    def _take_turn(self, retry: Retry | None, *, is_alone: bool) -> Step:
        explorer, started = self.explorer, perf_counter()
        ending = explorer.advance()
        explorer.busy_seconds += perf_counter() - started
        if ending is None and not self._is_overdue(retry, is_alone):
            return Step.COSTLY if explorer.machine.run.stop is Stop.OUT_OF_FUEL else Step.DONE
        if ending is OUT_OF_MEMORY and not self.is_fresh_machine and self._memory.is_high():
            return Step.OUT_OF_MEMORY
        step = self._weigh(1, retry, is_put_aside=ending is None)
        branches, self._running = explorer.machine.exploration.take_branches(), None
        if retry and ending is NoPath.ARRIVED and branches:  # A retry has waited long enough.
            self._consider(branches[0], retry, is_alone=is_alone)
            return Step.COSTLY
        if branches:
            self.frontier.add_fresh(branches)
        if ending is None:
            again = Retry.after(retry, "run", explorer.stack())
            self.frontier.postpone(explorer.machine.exploration.suspend(), again)
        else:
            self._finish(ending, len(branches))
        return step

    def _is_overdue(self, retry: Retry | None, is_alone: bool) -> bool:
        if not self._budget.is_spent(self.explorer, retry):
            return False
        return not is_alone or self._has_other_branches()

    def _finish(self, ending: Ending, branches: int) -> None:
        self.is_fresh_machine = False
        if not isinstance(ending, NoPath):
            self.explorer.note_harness()
        if isinstance(ending, Outcome):
            if self.frontier.has_plateaued:
                self._diver.note_end(self.explorer, ending)
            self._collector.add_path(self.explorer, ending, None)
        elif isinstance(ending, Fault):
            self._collector.add_path(self.explorer, Outcome(ending.kind), ending)
        elif isinstance(ending, Obstacle):
            self._collector.add_obstacle(ending)
            return
        elif ending is NoPath.REJECTED:
            self._collector.result.counts["rejected"] += 1
            self._collector.note_novelty(self.explorer)
        self._budget.end(branches)


def _free(frontier: Frontier, owner: Explorer) -> None:
    """Frees the branches. `owner` is passed to keep the owner of their snapshots alive."""
    while frontier:
        frontier.take()
