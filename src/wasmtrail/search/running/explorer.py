"""Solves branches and runs them, and prices that work for sharing time with the fuzzer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from time import perf_counter

from wasmtrail.errors import EngineError
from wasmtrail.guest import Exit, Site
from wasmtrail.linking.calls.proofs import RUNNING
from wasmtrail.results import Decision, Outcome, Test, Trail
from wasmtrail.runtime import Answer, Branch, Dive, Novelty, SnapshotMode
from wasmtrail.search.job import Job
from wasmtrail.search.running.conditions import describe, variable_names
from wasmtrail.search.running.inputs import fields_of
from wasmtrail.search.running.runner import Runner
from wasmtrail.search.series import Series
from wasmtrail.semantics.store import Function, widths_of
from wasmtrail.solver import Solver

_MOST_DECISIONS_SHOWN = 100  # For one path in the report's execution tree.
# The nominal price of each kind of step, in seconds. `_QUERY` is for the shortcuts at a branch.
_RUN, _PLATEAU_RUN, _HOST_CALL = 20e-6, 2e-6, 12e-6
_QUERY, _HARDER_QUERY, _SMT_QUERY = 2e-6, 1e-4, 4e-3
_SYMBOLIC_STEP = 80e-9
_LATE_QUERY, _FIRST_QUERIES = 10e-6, 2000  # A run with more queries has larger terms.
# After its first instructions, a long run is mostly in optimised code, which is cheaper.
_INSTRUCTION, _LATE_INSTRUCTION, _FIRST_INSTRUCTIONS = 8e-9, 0.4e-9, 200_000
# A run with more queries ends a dive, which can neither price it nor raise the budgets for it.
_MOST_QUERIES_IN_DIVE = 256
# A longer query is priced at its time, rounded to a power of two, so a `--seed` may not repeat.
_SHORT_QUERY_SECONDS = 0.032


class Explorer(Runner):
    """A runner with a solver. Terms are never freed, so a search short of memory replaces it."""

    def __init__(
        self, job: Job, should_stop: Callable[[], bool], novelty: Novelty | None = None
    ) -> None:
        super().__init__(job, should_stop)
        self.machine.exploration.novelty = novelty or Novelty()
        for function in self._store.functions:
            # Native functions, such as the allocator, rank below the program's own arms.
            if self.machine.executor.is_native(function.number):
                self.machine.exploration.novelty.set_library(function.number)
        settings = job.settings
        self.solver = Solver(self.machine.terms, settings.solver, settings.solver_shortcuts)
        for name, _ in self.machine.solver.shortcut_answers():
            self.machine.solver.enable_shortcut(name, settings.solver_shortcuts)
        is_compiled = settings.engine == "compiled"
        self._mode = SnapshotMode[settings.snapshots.upper()] if is_compiled else SnapshotMode.NEVER
        self.busy_seconds = 0.0
        """The time spent in runs, including compiling and the shortcuts tried at each branch."""
        self._solver_seconds = 0.0
        self._counted: dict[str, float] = {}
        self._conditions: dict[int, str] = {}
        self._work, self._before = 0.0, (0, 0)
        self.query_started = 0.0
        self.dive, self._keeps_tests = Dive(self.machine.executor), settings.keeps_tests
        self._test_of_dives: Test | None = None
        self.ended_harnesses: set[str] = set()
        """The harnesses in which a run has ended, other than at an assumption."""
        self.begin()

    def close(self) -> None:
        self.solver.drop_caches()
        super().close()

    def limit_snapshots(self, most_bytes: int) -> None:
        self.machine.snapshots.configure(self._mode, most_bytes)

    def work(self) -> float:
        """The work so far, in nominal seconds. Unlike time, it repeats, whatever the snapshots."""
        return self._work + self._work_of_run() + self.work_on_terms()

    def work_on_terms(self) -> float:
        return _SYMBOLIC_STEP * self.machine.exploration.new_symbolic_steps

    def start(self, branch: Branch, *, has_plateaued: bool = False) -> bool:
        """Starts a run. On a plateau it has the price that it would have in a dive."""
        self._work += (_PLATEAU_RUN if has_plateaued else _RUN) + self._work_of_run()
        resumed = super().start(branch)
        self._before = self.machine.exploration.new_instructions, self.machine.solver.queries
        return resumed

    def note_harness(self) -> None:
        """Marks the running harness as not vacuous. A run that ends before any marks them all."""
        if harnesses := self.host.harnesses:
            running = self.guest.recall(RUNNING)
            self.ended_harnesses.update((running,) if running else harnesses)

    def note_end(self, outcome: Outcome) -> None:
        """Lets dives take the paths that end as this one just has."""
        if outcome.kind != "return" or not self._has_simply_returned():
            return
        if not self._keeps_tests:
            self.dive.note_end()
        elif not (
            self.host.answers(self.guest) or any(v.type.endswith("ref") for v in outcome.values)
        ):
            self.dive.note_end()
            results = [(width, width // 8) for width in widths_of(self._result_types)]
            self.dive.keep_rows(fields_of(self.guest.made()), results)
            self._test_of_dives = Test(self.guest.inputs(), outcome, "")

    def dive_from(
        self, waiting: list[Branch], runs: int, depth: int, *, takes_novel: bool
    ) -> tuple[int, Branch | None]:
        """Dives. Returns the runs begun, and the last one's branch if `advance` must finish it."""
        dive, machine, earlier_work = self.dive, self.machine, self._work_of_run()
        instructions, queries = machine.exploration.new_instructions, machine.solver.queries
        limits = self._take_over(), _FIRST_INSTRUCTIONS, _MOST_QUERIES_IN_DIVE
        dive.run(waiting, runs, depth, takes_novel, *limits)
        unfinished, self._before = dive.take_unfinished(), dive.before
        self._has_had_turn = unfinished is not None
        begun = dive.paths + dive.rejected + self._has_had_turn
        self._work += earlier_work + begun * _PLATEAU_RUN
        self._work += (self._before[0] - instructions) * _INSTRUCTION
        self._work += (self._before[1] - queries) * _QUERY
        return begun, unfinished

    def series_of_dive(self) -> Series | None:
        like = self._test_of_dives
        return Series(like, self.dive.rows) if like and self.dive.paths else None

    def _work_of_run(self) -> float:
        count = self.machine.exploration.new_instructions - self._before[0]
        queries = self.machine.solver.queries - self._before[1]
        work = queries * (_QUERY if queries <= _FIRST_QUERIES else _LATE_QUERY)
        if count <= _FIRST_INSTRUCTIONS:
            return work + count * _INSTRUCTION
        return work + _FIRST_INSTRUCTIONS * _INSTRUCTION + count * _LATE_INSTRUCTION

    def _call_host(self, function: Function) -> None:
        self._work += _HOST_CALL * self.machine.exploration.has_arrived
        try:
            super()._call_host(function)
        except Exit:
            self.machine.exploration.note_exit()
            raise

    def solve(self, branch: Branch, seconds: float) -> Answer:
        started = self.query_started = perf_counter()
        machine, price = self.machine, _HARDER_QUERY
        answer = machine.solver.try_shortcuts(branch) if branch.postponed else Answer.UNKNOWN
        if answer is Answer.UNKNOWN:
            price = _SMT_QUERY if seconds else price
            found = self.solver.solve(machine.solver.constraints(branch), seconds)
            answer = found if isinstance(found, Answer) else self._adopt(branch, found)
        if answer is not Answer.UNKNOWN:
            machine.snapshots.note_verdict(answer is Answer.SATISFIABLE)
        spent = perf_counter() - started
        self._solver_seconds += spent
        is_short = spent < _SHORT_QUERY_SECONDS
        self._work += price if is_short else 2 ** round(math.log2(spent))
        return answer

    def _adopt(self, branch: Branch, values: Mapping[int, int]) -> Answer:
        if not self.machine.solver.adopt(branch, values):
            raise EngineError("the solver's assignment does not satisfy its query")
        return Answer.SATISFIABLE

    def place_of(self, branch: Branch) -> tuple[Site, ...]:
        site = self.guest.site(*branch.place) if any(branch.place) else None
        return (site,) if site else ()

    def path_name(self) -> str:
        return f"{self.machine.exploration.digest:016x}"

    def test(self, outcome: Outcome) -> Test:
        """The test for the run that has just ended."""
        return Test(self.guest.inputs(), outcome, self.path_name(), self.host.answers(self.guest))

    def trail(self, test: Test) -> Trail:
        forks = [decision for decision in self.machine.exploration.decisions() if not decision[3]]
        names, shown = variable_names(test.inputs), []
        for term, function, point, _, resumed in forks[:_MOST_DECISIONS_SHOWN]:
            if term not in self._conditions:
                self._conditions[term] = describe(self.machine.terms, term, names)
            site = self.guest.site(function, point)
            offset = site.offset if site and site.module == self.main.number else 0
            shown.append(Decision(self._conditions[term], offset, resumed))
        return Trail(tuple(shown), test, len(forks) - len(shown))

    def take_counts(self) -> dict[str, float]:
        """The statistics' increase since the last call."""
        machine, compile_seconds = self.machine, self.engine.compile_seconds
        layers = Counter(dict(machine.solver.shortcut_answers()))
        layers.update(self.solver.answered)
        totals = {
            "compile": compile_seconds,
            "execute": self.busy_seconds - compile_seconds - machine.solver.seconds,
            "solve": self._solver_seconds + machine.solver.seconds,
            "queries": machine.solver.queries,
            "instructions": machine.run.instructions,
            "taken": machine.snapshots.taken,
            "evicted": machine.snapshots.evicted,
            **{f"layer {name}": count for name, count in layers.items()},
        }
        before, self._counted = self._counted, totals
        return {name: total - before.get(name, 0) for name, total in totals.items()}

    def probes(self) -> dict[int, bytes]:
        """The probes of each entered function, by its program-wide number (`Program.origins`)."""
        origins = self.host.program.origins()
        return {
            origins[each.instance.number].function + each.index: self.machine.state.probes(
                each.number
            )
            for each in self.engine.entered
        }
