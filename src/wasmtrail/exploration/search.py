"""The scheduler of one process: choose a branch, solve it, run it, and keep what turns up.

Each branch stands for a subtree that no other overlaps, so no path is ever visited twice.
"""

from __future__ import annotations

import gc
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from time import perf_counter

from wasmtrail.exploration.explorer import Explorer
from wasmtrail.exploration.frontier import BUDGET_GROWTH, Frontier, Setback, Unit, Waiting
from wasmtrail.exploration.harvest import Failing, Harvest
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.memory import MemoryWatch
from wasmtrail.exploration.orders import ORDERS, Order
from wasmtrail.exploration.runner import OUT_OF_MEMORY, Ending, Fault, NoPath, Obstacle
from wasmtrail.host.guest import Site
from wasmtrail.results import Outcome
from wasmtrail.runtime import Answer, Branch, release_free_memory

MOST_ENUMERATED = 4096
_FIRST_QUERY_SECONDS = 0.5
_FIRST_RUN_FUEL = 50_000_000
_FIRST_RUN_BRANCHES = 512
_MOST_TRAILS = 300
_MOST_REMEMBERED = 4096
_SMALL_FRONTIER = 10_000


class Search:
    def __init__(self, job: Job, should_stop: Callable[[], bool]) -> None:
        self._job, self._settings, self._should_stop = job, job.settings, should_stop
        self.explorer = Explorer(job, should_stop)
        self._memory = MemoryWatch(job.settings.max_memory)
        self._snapshot_room = self._memory.room // 3
        self._configure()
        self._frontier = Frontier(self._new_order())
        self._handed_back: dict[tuple[int, int], Branch] = {}
        self._harvest = Harvest()
        self._next: Waiting | None = None  # Solved, and goes before the frontier.
        self._running: Waiting | None = None
        self._longest_run = 0
        self._enumerated: Counter[int] = Counter()
        self._seen_faults: set[object] = set()
        self._trails_left = _MOST_TRAILS if job.settings.keeps_trails else 0
        self._seeds: list[Sequence[int]] = []
        self._is_on_seed = self._is_fresh_machine = False
        self._has_news = False

    def add(self, waiting: Iterable[Waiting]) -> None:
        for branch, setback in waiting:
            self._frontier.add(branch, setback)

    def plant(self, seeds: Sequence[Sequence[int]]) -> None:
        """Starts on the whole tree, and runs these models before any that the solver finds."""
        self._next = (Branch(seeds[0] if seeds else [], 0, 0), None)
        self._seeds, self._is_on_seed = list(seeds[:0:-1]), bool(seeds)

    @property
    def has_seeds(self) -> bool:
        return bool(self._seeds or self._is_on_seed)

    def __len__(self) -> int:
        return len(self._frontier) + bool(self._next) + bool(self._running)

    def waiting(self) -> list[Waiting]:
        """All that is not yet explored. A run in progress counts as not begun."""
        return [*self._frontier, *self._in_hand()]

    def setbacks(self) -> list[Setback]:
        return [setback for _, setback in self._frontier.put_aside() + self._in_hand() if setback]

    def _in_hand(self) -> list[Waiting]:
        running = self._running
        if running and self.explorer.fuel_used > _FIRST_RUN_FUEL:
            running = running[0], self._setback(running[1], self.explorer.stack())
        return list(filter(None, (self._next, running)))

    def release(self) -> list[Waiting]:
        waiting = self.waiting()
        self._frontier.clear(self._new_order())
        self._next = self._running = None
        return waiting

    def take_up(self, units: Iterable[Unit]) -> None:
        for unit in units:
            known = self._handed_back.pop((unit.depth, unit.digest), None)
            self._frontier.add(known or unit.branch(), unit.setback)

    def hand_back(self) -> list[Unit]:
        """Most of these will return, so the latest keep their terms and snapshots."""
        waiting, known = self.release(), self._handed_back
        known.update(((branch.depth, branch.digest), branch) for branch, _ in waiting)
        self._handed_back = dict(list(known.items())[-_MOST_REMEMBERED:])
        return [Unit.of(*each) for each in waiting]

    def advance(self, seconds: float, quota: float, *, may_pause: bool) -> Harvest:
        """Works for about `seconds`, ending at most `quota` paths, or until a new fault shows.

        Unless it `may_pause`, it goes on until the run in progress has ended or been put aside.
        """
        until, self._has_news, is_first = perf_counter() + seconds, False, True
        while not (self._has_news or self._should_stop()):
            if self._memory.has_become_high():
                self._relieve_memory()
            if (may_pause or not self._running) and not is_first and perf_counter() > until:
                break
            if self._running:
                self._take_turn(self._running[1], is_alone=may_pause)
            elif self._next:
                if self._harvest.paths >= quota:
                    self._harvest.is_held_back = True
                    break
                self._start(self._next)
            elif not self._frontier or (not is_first and self._frontier.retry_is_next()):
                break  # A retry may take long, so what has been found is handed over first.
            else:
                self._choose(is_alone=may_pause)
            is_first = False
        self.explorer.report_to(self._harvest)
        harvest, self._harvest = self._harvest, Harvest()
        return harvest

    def close(self) -> None:
        self._frontier.clear(self._new_order())
        self._next = self._running = None
        self._handed_back.clear()
        self._close_explorer()

    def _close_explorer(self) -> None:
        self.explorer.close()
        self._memory.elsewhere = lambda: 0

    def _new_order(self) -> Order:
        return ORDERS[self._settings.search](self._settings.seed)

    def _configure(self) -> None:
        should_stop, memory = self._should_stop, self._memory
        self.explorer.limit_snapshots(self._snapshot_room)
        memory.elsewhere = self.explorer.solver.child_bytes
        self.explorer.solver.should_stop = lambda: should_stop() or memory.has_become_high()

    # Choosing

    def _choose(self, *, is_alone: bool) -> None:
        self._is_on_seed = bool(self._seeds)
        if self._seeds:
            self._follow_seed(self._seeds.pop())
            return
        branch, setback = waiting = self._frontier.take()
        if branch.enumeration and self._enumerated[branch.enumeration] >= MOST_ENUMERATED:
            message = f"an address, length or index has more than {MOST_ENUMERATED} possible values"
            self._give_up(Obstacle("enumeration-limit", message, self.explorer.place_of(branch)))
        elif branch.solved or self._solve(branch, setback, is_alone and not self._frontier):
            if branch.enumeration:
                self._enumerated[branch.enumeration] += 1
            self._next = waiting

    def _follow_seed(self, model: Sequence[int]) -> None:
        """If no branch takes the seed, its path has been explored."""
        offer = self.explorer.machine.offer
        taker = next((each for each in self._frontier if offer(each[0], model)), None)
        if taker:
            self.add(each for each in self.release() if each[0] is not taker[0])
            self._next = taker

    def _solve(self, branch: Branch, setback: Setback | None, is_last: bool) -> bool:
        limit, count = self._settings.solver_timeout, setback.times if setback else 0
        seconds = limit if is_last else min(_FIRST_QUERY_SECONDS * BUDGET_GROWTH**count, limit)
        answer = self.explorer.solve(branch, seconds)
        if answer is not Answer.UNKNOWN:
            return answer is Answer.SATISFIABLE
        again = Setback("query", count + 1, self.explorer.place_of(branch))
        if self._memory.is_high():
            self.explorer.solver.drop_caches()
            release_free_memory()
            if count:
                self._give_up(Obstacle("max-memory", "a query needed too much memory", again.stack))
                return False
        elif seconds >= limit and not self._should_stop():
            self._harvest.unsolved.append(Unit.of(branch, again))
            return False
        self._frontier.add(branch, again)
        return False

    # Running

    def _start(self, waiting: Waiting) -> None:
        started = perf_counter()
        resumed = self.explorer.start(waiting[0])
        self.explorer.busy_seconds += perf_counter() - started
        self._harvest.counts["resumed" if resumed else "restarts"] += 1
        self._next, self._running = None, waiting

    def _take_turn(self, setback: Setback | None, *, is_alone: bool) -> None:
        explorer, started = self.explorer, perf_counter()
        ending = explorer.advance()
        explorer.busy_seconds += perf_counter() - started
        if ending is not None:
            self._finish(ending, setback)
            return
        if self._is_overdue(setback.times if setback else 0, is_alone):
            self._frontier.fresh.add(explorer.machine.take_branches())
            self._frontier.add(explorer.machine.suspend(), self._setback(setback, explorer.stack()))
            self._running = None

    def _is_overdue(self, setbacks: int, is_alone: bool) -> bool:
        machine, scale = self.explorer.machine, BUDGET_GROWTH**setbacks
        if machine.branches_waiting > _FIRST_RUN_BRANCHES * scale:
            return True
        if self.explorer.fuel_used <= max(_FIRST_RUN_FUEL * scale, 2 * self._longest_run):
            return False
        return not is_alone or bool(self._frontier or machine.branches_waiting)

    @staticmethod
    def _setback(earlier: Setback | None, stack: tuple[Site, ...]) -> Setback:
        return Setback("run", earlier.times + 1 if earlier else 1, stack)

    def _finish(self, ending: Ending, setback: Setback | None) -> None:
        branches = self.explorer.machine.take_branches()
        self._running, self._is_fresh_machine = None, False
        if ending is NoPath.ARRIVED:
            if branches and setback:  # It has waited its turn already.
                self._frontier.put_first(branches[0], setback)
            else:
                self._frontier.fresh.add(branches)
            return
        self._frontier.fresh.add(branches)
        self._longest_run = max(self._longest_run, self.explorer.fuel_used)
        if isinstance(ending, Outcome):
            self._record(ending, None)
        elif isinstance(ending, Fault):
            self._record(Outcome(ending.kind), ending)
        elif isinstance(ending, Obstacle):
            self._give_up(ending)
        else:
            self._harvest.counts["rejected"] += 1

    def _record(self, outcome: Outcome, fault: Fault | None) -> None:
        harvest, explorer = self._harvest, self.explorer
        harvest.paths += 1
        if not (fault or self._settings.keeps_tests):
            return
        test = explorer.test(outcome)
        if self._settings.keeps_tests:
            harvest.tests.append(test)
        if self._trails_left:
            self._trails_left -= 1
            harvest.trails.append(explorer.trail(test))
        if not fault:
            return
        key = (fault.kind, fault.stack)
        if key in harvest.failing:
            harvest.failing[key].paths += 1
            return
        self._has_news = key not in self._seen_faults
        self._seen_faults.add(key)
        shows = self._has_news and self._settings.keeps_trails
        harvest.failing[key] = Failing(fault, test, explorer.trail(test) if shows else None)

    def _give_up(self, obstacle: Obstacle, count: int = 1) -> None:
        self._harvest.obstacles[obstacle] += count

    # Memory

    def _relieve_memory(self) -> None:
        """Frees what can be made again first, and gives work up last."""
        self._frontier.stop_growing()
        self._handed_back.clear()
        self.explorer.limit_snapshots(0)
        self.explorer.solver.drop_caches()
        self._snapshot_room = max(self._snapshot_room // 2, 1 << 20)
        self._configure()
        release_free_memory()
        if not self._memory.is_high():
            return
        if self._running and self._is_fresh_machine:
            self._finish(OUT_OF_MEMORY._replace(stack=self.explorer.stack()), None)
        self._replace_explorer()
        if self._memory.is_high() and len(self._frontier) > _SMALL_FRONTIER:
            waiting = self.release()
            self.add(waiting[: len(waiting) // 2])
            message = "branches were dropped to stay within the memory limit"
            self._give_up(Obstacle("max-memory", message), len(waiting) - len(waiting) // 2)
            del waiting
            release_free_memory()
        self._memory.accept_current_size()

    def _replace_explorer(self) -> None:
        interrupted = self._running or self._next
        self._next = self._running = None
        self.explorer.report_to(self._harvest)
        waiting = [(Unit.of(*each).branch(), each[1]) for each in self.release()]
        self._close_explorer()
        del self.explorer
        if interrupted:
            self._next = (Unit.of(*interrupted).branch(), interrupted[1])
            del interrupted
        gc.collect()
        release_free_memory()
        self.explorer = Explorer(self._job, self._should_stop)
        self._configure()
        self.add(waiting)
        self._frontier.stop_growing()
        self._is_fresh_machine = True
