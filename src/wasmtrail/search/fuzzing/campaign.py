"""The fuzzing of one process: mutation, the concolic executor, and reporting their finds."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from time import perf_counter

from wasmtrail.runtime import Novelty, Origin, Rank, SnapshotMode, Suspect
from wasmtrail.search.fuzzing.balance import Balance
from wasmtrail.search.fuzzing.concolic import ConcolicExecutor
from wasmtrail.search.fuzzing.runner import FuzzRunner
from wasmtrail.search.job import Job
from wasmtrail.search.memory import MemoryWatch
from wasmtrail.search.partial_result import Collector
from wasmtrail.search.samples import Sample, apply_changes

_SECONDS_PER_FUEL = 0.5e-9  # The nominal price of one unit of fuel in coverage code.
_WORK_PER_TURN = 10_000_000  # Fuel for one turn of mutation.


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
        self._collector, self._balance = collector, balance
        self._runner = FuzzRunner(job, should_stop, novelty)
        self.fuzzer = self._runner.fuzzer
        room = memory.room_for_inputs
        self.fuzzer.limit_corpus(room)
        # The fuzzer's only snapshot is the state that each run starts from.
        self._runner.machine.snapshots.configure(SnapshotMode.NEVER, memory.room // 3)
        self.concolic = ConcolicExecutor(
            self.fuzzer, lambda: should_stop() or memory.has_become_high(), room
        )
        for token in job.settings.tokens:
            self.fuzzer.add_token(token)
        self._seconds, self._executions = perf_counter() - started, 0
        self._has_news = self.has_outgrown_memory = False
        self._earlier_work = balance.mutation
        self.corpus: dict[Sample, bool] = {}

        def interrupts() -> bool:
            self.has_outgrown_memory |= memory.has_become_high()
            return self.has_outgrown_memory or should_stop()

        self._runner.machine.run.interrupts = interrupts

    def give(self, samples: Iterable[tuple[Sample, Origin]]) -> None:
        for sample, origin in samples:
            self.fuzzer.give(sample, origin)

    def wants_concolic_turn(self) -> bool:
        fuzzer, rank = self.fuzzer, self.concolic.best_rank()
        latest = max(fuzzer.work_at_novelty[Rank.CONTEXT :])
        leads = 0 < latest <= fuzzer.work_at_solution
        return rank is not None and self._balance.is_concolic_due(rank, is_in_the_lead=leads)

    def mutate(self, seconds_per_path: float) -> None:
        """Mutates for a few milliseconds. `seconds_per_path` is the tree's mean cost of a path."""
        started, fuzzer, balance = perf_counter(), self.fuzzer, self._balance
        balance.preparation += self._runner.fuzz(_WORK_PER_TURN) * _SECONDS_PER_FUEL
        balance.mutation = self._earlier_work + fuzzer.work_done * _SECONDS_PER_FUEL
        novelties = [work * _SECONDS_PER_FUEL for work in fuzzer.work_at_novelty]
        balance.note_findings(novelties, fuzzer.distinct_paths * seconds_per_path)
        balance.note_runs(fuzzer.passes, has_slow_inputs=fuzzer.has_slow_inputs)
        self._seconds += perf_counter() - started
        self._has_news = True

    def take_suspects(self) -> list[Suspect]:
        """The runs to examine. Unfinished ones count if hangs are checked and memory sufficed."""
        may_hang = self._runner.host.watches_for_hangs and not self.has_outgrown_memory
        return [each for each in self.fuzzer.take_suspects() if may_hang or not each.is_unfinished]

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
        self.concolic.forget()
        self._runner.close()
