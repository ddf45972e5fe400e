"""Solves one branch, and runs it, on one machine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from time import perf_counter

from wasmtrail.errors import EngineError
from wasmtrail.guest import Site
from wasmtrail.results import Decision, Outcome, Test, Trail
from wasmtrail.runtime import Answer, Branch, Novelty, SnapshotMode
from wasmtrail.search.job import Job
from wasmtrail.search.running.conditions import describe, variable_names
from wasmtrail.search.running.runner import Runner
from wasmtrail.solver import Solver

_MOST_DECISIONS_SHOWN = 100


class Explorer(Runner):
    """Terms are never freed, so a search that runs short of memory replaces its explorer."""

    def __init__(
        self, job: Job, should_stop: Callable[[], bool], novelty: Novelty | None = None
    ) -> None:
        super().__init__(job, should_stop)
        self.machine.novelty = novelty or Novelty()
        settings = job.settings
        self.solver = Solver(self.machine.terms, settings.solver, settings.solver_shortcuts)
        for name, _ in self.machine.shortcut_answers():
            self.machine.enable_shortcut(name, settings.solver_shortcuts)
        is_compiled = settings.engine == "compiled"
        self._mode = SnapshotMode[settings.snapshots.upper()] if is_compiled else SnapshotMode.NEVER
        self.busy_seconds = 0.0
        """Spent in runs. That includes compiling, and the shortcuts tried at each branch."""
        self._solver_seconds = 0.0
        self._counted: dict[str, float] = {}
        self._conditions: dict[int, str] = {}
        self.begin()

    def close(self) -> None:
        self.solver.drop_caches()
        super().close()

    def limit_snapshots(self, most_bytes: int) -> None:
        self.machine.configure_snapshots(self._mode, most_bytes)

    def solve(self, branch: Branch, seconds: float) -> Answer:
        started, machine = perf_counter(), self.machine
        answer = machine.try_shortcuts(branch) if branch.postponed else Answer.UNKNOWN
        if answer is Answer.UNKNOWN:
            found = self.solver.solve(machine.constraints(branch), seconds)
            answer = found if isinstance(found, Answer) else self._adopt(branch, found)
        if answer is not Answer.UNKNOWN:
            machine.note_verdict(answer is Answer.SATISFIABLE)
        self._solver_seconds += perf_counter() - started
        return answer

    def _adopt(self, branch: Branch, assignment: Mapping[int, int]) -> Answer:
        if not self.machine.adopt(branch, assignment):
            raise EngineError("the solver's model does not satisfy its query")
        return Answer.SATISFIABLE

    def place_of(self, branch: Branch) -> tuple[Site, ...]:
        site = self.guest.site(*branch.place) if any(branch.place) else None
        return (site,) if site else ()

    def test(self, outcome: Outcome) -> Test:
        """For the run that has just ended."""
        path = f"{self.machine.digest:016x}"
        return Test(self.guest.inputs(), outcome, path, self.host.answers(self.guest))

    def trail(self, test: Test) -> Trail:
        forks = [decision for decision in self.machine.decisions() if not decision[3]]
        names, shown = variable_names(test.inputs), []
        for term, function, point, _, resumed in forks[:_MOST_DECISIONS_SHOWN]:
            if term not in self._conditions:
                self._conditions[term] = describe(self.machine.terms, term, names)
            site = self.guest.site(function, point)
            offset = site.offset if site and site.module == self.main.number else 0
            shown.append(Decision(self._conditions[term], offset, resumed))
        return Trail(tuple(shown), test, len(forks) - len(shown))

    def take_counts(self) -> dict[str, float]:
        """What has been counted since the last time."""
        machine, compile_seconds = self.machine, self.engine.compile_seconds
        layers = Counter(dict(machine.shortcut_answers()))
        layers.update(self.solver.answered)
        totals = {
            "compile": compile_seconds,
            "execute": self.busy_seconds - compile_seconds - machine.solve_seconds,
            "solve": self._solver_seconds + machine.solve_seconds,
            "queries": machine.queries,
            "instructions": machine.instructions,
            "taken": machine.snapshots_taken,
            "evicted": machine.snapshots_evicted,
            **{f"layer {name}": count for name, count in layers.items()},
        }
        before, self._counted = self._counted, totals
        return {name: total - before.get(name, 0) for name, total in totals.items()}

    def probes(self) -> dict[int, bytes]:
        """By a function's number in the whole program. See `Program.origins`."""
        origins = self.host.program.origins()
        return {
            origins[each.instance.number].function + each.index: self.machine.probes(each.number)
            for each in self.engine.entered
        }
