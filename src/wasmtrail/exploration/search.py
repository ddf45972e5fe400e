"""The scheduler of one process: choose a branch, solve it, run it, and keep what turns up.

Each branch stands for a subtree that no other overlaps, so no path is ever visited twice.
"""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from time import perf_counter

from wasmtrail.exploration.budgets import FUEL_PER_HARDER_QUERY, RunBudget, query_seconds
from wasmtrail.exploration.explorer import Explorer
from wasmtrail.exploration.frontier import Frontier, Setback, Unit, Waiting
from wasmtrail.exploration.harvest import Collector, Harvest
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.orders import ORDERS, DepthFirst
from wasmtrail.exploration.portable import as_branch, as_units, runnable
from wasmtrail.exploration.runner import OUT_OF_MEMORY, Ending, Fault, NoPath, Obstacle
from wasmtrail.exploration.workspace import DROPPED, Workspace, drop_half
from wasmtrail.results import Outcome
from wasmtrail.runtime import Answer, Branch, release_free_memory

MOST_ENUMERATED = 4096
_MOST_REMEMBERED = 4096
_RUNS_WEIGHED_AT_ONCE = 16
# Freeing more branches than this would delay a stop.
_MOST_FREED_AT_ONCE = 50_000


class Search:
    def __init__(self, job: Job, should_stop: Callable[[], bool]) -> None:
        settings = job.settings
        self._solver_timeout, self._should_stop = settings.solver_timeout, should_stop
        self._workspace = Workspace(job, should_stop)
        self.explorer: Explorer = self._workspace.explorer
        self._frontier = Frontier(ORDERS[settings.search](settings.seed))
        self._collector = Collector(settings)
        self._budget = RunBudget(len(self.explorer.machine.inputs()))
        self._handed_back: dict[tuple[int, int], Branch] = {}
        self._next: Waiting | None = None  # Solved, and goes before the frontier.
        self._running: Waiting | None = None
        self._enumerated: Counter[int] = Counter()
        self._is_fresh_machine = False
        self._unweighed_runs = 0

    def plant(self, seeds: Sequence[Sequence[int]]) -> None:
        """Starts on the whole tree, and runs these models before any that the solver finds."""
        self._next = (Branch(seeds[0] if seeds else [], 0, 0), None)
        if seeds:
            self._frontier.follow(seeds[1:], self.explorer.machine.offer)

    @property
    def has_seeds(self) -> bool:
        return self._frontier.is_following

    def __len__(self) -> int:
        return len(self._frontier) + bool(self._next) + bool(self._running)

    def units(self) -> list[Unit]:
        """All that is not yet explored. A run in progress counts as not begun."""
        return as_units(chain(self._frontier, self._in_hand()))

    def setbacks(self) -> list[Setback]:
        return [setback for _, setback in self._frontier.put_aside() + self._in_hand() if setback]

    def take_up(self, units: Iterable[Unit]) -> None:
        for unit in units:
            known = self._handed_back.pop((unit.depth, unit.digest), None)
            self._frontier.add(known or as_branch(unit), unit.setback)

    def hand_back(self) -> list[Unit]:
        """Most of these will return, so the latest keep their terms and snapshots."""
        waiting, known = self._release(), self._handed_back
        for branch, _ in sorted(waiting, key=lambda each: bool(each[1]))[-_MOST_REMEMBERED:]:
            known[branch.depth, branch.digest] = branch
        self._handed_back = dict(list(known.items())[-_MOST_REMEMBERED:])
        return _drain(waiting)

    def note_elsewhere(self, count: int, *, is_crowded: bool) -> None:
        """That many branches wait in other processes, perhaps with no room for more."""
        self._frontier.note_elsewhere(count)
        if is_crowded:
            self._frontier.stop_growing()

    def advance(self, seconds: float, quota: float, *, may_pause: bool) -> Harvest:
        """Works for about `seconds`, ending at most `quota` paths, or until a new fault shows.

        Unless it `may_pause`, it goes on until the run in progress has ended or been put aside.
        """
        collector, memory = self._collector, self._workspace.memory
        until, is_first = perf_counter() + seconds, True
        while not (collector.has_news or self._should_stop()):
            if memory.has_become_high():
                self._relieve_memory()
            if (may_pause or not self._running) and not is_first and perf_counter() > until:
                break
            if self._running:
                self._take_turn(self._running[1], is_alone=may_pause)
            elif self._next:
                if collector.harvest.paths >= quota:
                    collector.harvest.is_held_back = True
                    break
                self._start(self._next)
            elif not self._frontier or (not is_first and self._frontier.retry_is_next()):
                break  # A retry may take long, so what has been found is handed over first.
            elif waiting := self._frontier.take():
                self._consider(*waiting, is_alone=may_pause)
            is_first = False
        self.explorer.report_to(collector.harvest)
        return collector.take()

    def close(self) -> None:
        if len(self._frontier) > _MOST_FREED_AT_ONCE:
            frontier, self._frontier = self._frontier, Frontier(DepthFirst())
            threading.Thread(target=_free, args=(frontier, self.explorer), daemon=True).start()
        self._frontier.clear()
        self._next = self._running = None
        self._handed_back.clear()
        self._workspace.close()

    def _in_hand(self) -> list[Waiting]:
        running = self._running
        if running and self._budget.has_been_long():
            running = running[0], Setback.after(running[1], "run", self.explorer.stack())
        return list(filter(None, (self._next, running)))

    def _release(self) -> list[Waiting]:
        waiting = [*self._frontier, *self._in_hand()]
        self._frontier.clear()
        self._next = self._running = None
        return waiting

    # Solving

    def _consider(self, branch: Branch, setback: Setback | None, *, is_alone: bool) -> None:
        if branch.enumeration and self._enumerated[branch.enumeration] >= MOST_ENUMERATED:
            message = f"an address, length or index has more than {MOST_ENUMERATED} possible values"
            self._give_up(Obstacle("enumeration-limit", message, self.explorer.place_of(branch)))
        elif branch.solved or self._solve(branch, setback, is_alone and not self._frontier):
            if branch.enumeration:
                self._enumerated[branch.enumeration] += 1
            self._next = branch, setback if setback and setback.cause == "run" else None

    def _solve(self, branch: Branch, setback: Setback | None, is_last: bool) -> bool:
        limit = self._solver_timeout
        seconds = limit if is_last else min(query_seconds(setback), limit)
        answer = self.explorer.solve(branch, seconds)
        self._frontier.fresh_work += 0 if setback else FUEL_PER_HARDER_QUERY
        if answer is not Answer.UNKNOWN:
            return answer is Answer.SATISFIABLE
        again = Setback.after(setback, "query", self.explorer.place_of(branch))
        if self._workspace.memory.is_high():
            self.explorer.solver.drop_caches()
            release_free_memory()
            if setback:
                self._give_up(Obstacle("max-memory", "a query needed too much memory", again.stack))
                return False
        elif seconds >= limit and not self._should_stop():
            self._collector.harvest.unsolved += as_units([(branch, again)])
            return False
        self._frontier.postpone(branch, again)
        return False

    # Running

    def _start(self, waiting: Waiting) -> None:
        explorer, started = self.explorer, perf_counter()
        resumed = explorer.start(runnable(waiting[0]))
        explorer.busy_seconds += perf_counter() - started
        self._collector.harvest.counts["resumed" if resumed else "restarts"] += 1
        self._budget.begin()
        self._next, self._running = None, waiting

    def _take_turn(self, setback: Setback | None, *, is_alone: bool) -> None:
        explorer, started = self.explorer, perf_counter()
        ending = explorer.advance()
        explorer.busy_seconds += perf_counter() - started
        if ending is None and not self._is_overdue(setback, is_alone):
            return
        if ending is OUT_OF_MEMORY and self._was_crowded_out():
            del explorer
            self._renew()
            return
        self._unweighed_runs += 1
        if setback or ending is None or self._unweighed_runs >= _RUNS_WEIGHED_AT_ONCE:
            work = self._budget.work_done(
                explorer, self._unweighed_runs, is_put_aside=ending is None
            )
            self._frontier.fresh_work += 0 if setback else work
            self._unweighed_runs = 0
        branches, self._running = explorer.machine.take_branches(), None
        if setback and ending is NoPath.ARRIVED and branches:  # It has waited its turn already.
            self._consider(branches[0], setback, is_alone=is_alone)
            return
        if branches:
            self._frontier.add_fresh(branches)
        if ending is None:
            again = Setback.after(setback, "run", explorer.stack())
            self._frontier.postpone(explorer.machine.suspend(), again)
        else:
            self._finish(ending, len(branches))

    def _is_overdue(self, setback: Setback | None, is_alone: bool) -> bool:
        if not self._budget.is_spent(self.explorer, setback):
            return False
        return not is_alone or bool(self._frontier or self.explorer.machine.branches_waiting)

    def _finish(self, ending: Ending, branches: int) -> None:
        self._is_fresh_machine = False
        if isinstance(ending, Outcome):
            self._record(ending, None)
        elif isinstance(ending, Fault):
            self._record(Outcome(ending.kind), ending)
        elif isinstance(ending, Obstacle):
            self._give_up(ending)
            return
        elif ending is NoPath.REJECTED:
            self._collector.harvest.counts["rejected"] += 1
        self._budget.end(branches)

    def _record(self, outcome: Outcome, fault: Fault | None) -> None:
        self._collector.add_path(self.explorer, outcome, fault)

    def _give_up(self, obstacle: Obstacle, count: int = 1) -> None:
        self._collector.harvest.obstacles[obstacle] += count

    # Memory

    def _relieve_memory(self) -> None:
        """Frees what can be made again first, and gives work up last."""
        self._frontier.stop_growing()
        self._handed_back.clear()
        self._workspace.drop_caches()
        if not self._workspace.memory.is_high():
            return
        if self._running and self._is_fresh_machine:
            self._running = None
            self._frontier.add_fresh(self.explorer.machine.take_branches())
            self._give_up(OUT_OF_MEMORY._replace(stack=self.explorer.stack()))
        self._renew()

    def _was_crowded_out(self) -> bool:
        return not self._is_fresh_machine and self._workspace.memory.is_high()

    def _renew(self) -> None:
        """The run in progress starts again, on a machine that holds nothing else."""
        workspace = self._workspace
        self._handed_back.clear()
        self.explorer.report_to(self._collector.harvest)
        was_busy, units = bool(self._running or self._next), _drain(self._release())
        del self.explorer
        workspace.renew()
        self.explorer = workspace.explorer
        self._is_fresh_machine = True
        if was_busy:
            self._next = as_branch(units[-1]), units.pop().setback
        if workspace.memory.is_high() and (count := drop_half(units, workspace.memory.room)):
            self._give_up(DROPPED, count)
        units.reverse()
        self.take_up(units.pop() for _ in range(len(units)))
        release_free_memory()
        workspace.memory.accept_current_size()


def _free(frontier: Frontier, owner: Explorer) -> None:
    """The `owner` of their snapshots must outlive the branches."""
    while frontier:
        frontier.take()


def _drain(waiting: list[Waiting]) -> list[Unit]:
    """Frees each branch as it becomes a unit."""
    waiting.reverse()
    return as_units(waiting.pop() for _ in range(len(waiting)))
