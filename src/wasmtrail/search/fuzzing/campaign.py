"""One process's fuzzing: it takes turns of mutation and of scouting, and reports what they find."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import closing
from time import perf_counter

from wasmtrail.results import Outcome, Test
from wasmtrail.runtime import Branch, Novelty, Origin, Rank, Suspect
from wasmtrail.search.fuzzing.balance import Balance
from wasmtrail.search.fuzzing.runner import FuzzRunner
from wasmtrail.search.fuzzing.scout import Scout
from wasmtrail.search.job import Job
from wasmtrail.search.memory import MemoryWatch
from wasmtrail.search.partial_result import Collector
from wasmtrail.search.running.endings import Fault
from wasmtrail.search.running.runner import Runner
from wasmtrail.search.samples import Sample, apply_changes

_SECONDS_PER_FUEL = 0.5e-9
_WORK_PER_TURN = 10_000_000
_FUEL_FOR_A_HANG = 40_000_000


class Campaign:
    def __init__(
        self,
        job: Job,
        should_stop: Callable[[], bool],
        novelty: Novelty,
        collector: Collector,
        balance: Balance,
        memory: MemoryWatch,
    ) -> None:
        started = perf_counter()
        self._job, self._should_stop = job, should_stop
        self._collector, self._balance = collector, balance
        self._runner = FuzzRunner(job, should_stop, novelty)
        self.fuzzer = self._runner.fuzzer
        self.scout = Scout(self.fuzzer, lambda: should_stop() or memory.has_become_high())
        for token in job.settings.tokens:
            self.fuzzer.add_token(token)
        self._seconds, self._executions = perf_counter() - started, 0
        self._has_news = self.has_outgrown_memory = False
        self._earlier_work = balance.mutation
        self.corpus: dict[Sample, bool] = {}

        def interrupts() -> bool:
            self.has_outgrown_memory |= memory.has_become_high()
            return self.has_outgrown_memory or should_stop()

        self._runner.machine.interrupts = interrupts

    def give(self, samples: Iterable[tuple[Sample, Origin]]) -> None:
        for sample, origin in samples:
            self.fuzzer.give(sample, origin)

    def wants_to_scout(self) -> bool:
        fuzzer, rank = self.fuzzer, self.scout.best_rank()
        latest = max(fuzzer.work_at_novelty[Rank.CONTEXT :])
        leads = 0 < latest <= fuzzer.work_at_solution
        return rank is not None and self._balance.is_scouting_due(rank, is_in_the_lead=leads)

    def mutate(self, seconds_per_path: float) -> None:
        """For a few milliseconds. `seconds_per_path` is what the tree's paths have cost."""
        started, fuzzer, balance = perf_counter(), self.fuzzer, self._balance
        balance.preparation += self._runner.fuzz(_WORK_PER_TURN) * _SECONDS_PER_FUEL
        balance.mutation = self._earlier_work + fuzzer.work_done * _SECONDS_PER_FUEL
        novelties = [work * _SECONDS_PER_FUEL for work in fuzzer.work_at_novelty]
        balance.note_findings(novelties, fuzzer.distinct_paths * seconds_per_path)
        balance.note_runs(fuzzer.passes, has_slow_inputs=fuzzer.has_slow_inputs)
        for suspect in fuzzer.take_suspects():
            self._examine(suspect)
        self._seconds += perf_counter() - started
        self._has_news = True

    def report(self) -> None:
        """Adds to the result what has happened since the last time."""
        if not self._has_news:
            return
        result, fuzzer = self._collector.result, self.fuzzer
        result.counts["fuzz executions"] += fuzzer.executions - self._executions
        result.counts["fuzz seconds"] += self._seconds
        self._executions, self._seconds, self._has_news = fuzzer.executions, 0.0, False
        changes = [(Sample(each[0], tuple(each[1])), to) for each, to in fuzzer.take_changes()]
        apply_changes(self.corpus, changes)
        result.corpus += changes
        result.notes.update(self._runner.guest.notes)
        self._runner.guest.notes.clear()
        result.fuzzed_probes = self._runner.probes()

    def close(self) -> None:
        self.scout.forget()
        self._runner.close()

    def _examine(self, suspect: Suspect) -> None:
        """Runs it again as any single input is, which names the fault and the inputs."""
        if self.has_outgrown_memory and suspect.is_unfinished:
            return
        if suspect.is_unfinished and "hangs" not in self._runner.host.checks:
            return
        model = suspect.model
        with closing(Runner(self._job, self._should_stop, forks=False)) as runner:
            runner.begin(model)
            runner.start(Branch(model, 0, 0))
            ending = None
            while ending is None and not self._should_stop():
                if suspect.is_unfinished and runner.fuel_used > _FUEL_FOR_A_HANG:
                    break
                ending = runner.advance()
            if isinstance(ending, Fault):
                answers = runner.host.answers(runner.guest)
                test = Test(runner.guest.inputs(), Outcome(ending.kind), "", answers)
                is_solved = suspect.origin is Origin.SOLVER
                self._collector.add_fuzzed(ending, test, "solver" if is_solved else "fuzzer")
