"""Alternates the exact search and the fuzzer in one process, within its memory limit."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable, Sequence
from time import perf_counter

from wasmtrail.runtime import Novelty, Origin, release_free_memory
from wasmtrail.search.fuzzing.turns import Turns
from wasmtrail.search.job import Job
from wasmtrail.search.memory import MemoryWatch
from wasmtrail.search.partial_result import Collector, PartialResult
from wasmtrail.search.running.endings import OUT_OF_MEMORY
from wasmtrail.search.running.explorer import Explorer
from wasmtrail.search.running.merging import MergeAdviser
from wasmtrail.search.samples import Sample
from wasmtrail.search.seed_supply import SeedSupply, StoredSeed
from wasmtrail.search.tree.scheduler import Scheduler, Step
from wasmtrail.search.tree.seeds import SeedAssignment
from wasmtrail.search.units import DROPPED, Handover, Retry, WorkUnit, as_branch, drain, drop_half

_LEAST_SNAPSHOT_ROOM = 1 << 20  # Bytes that snapshots may take, however short memory is.
# Bytes per term that the next query may allocate at once, for tables indexed by term. Inputs do not
# count: they take no entry until a condition uses them.
_BYTES_TO_SOLVE_WITH_TERM = 80
# A result is handed over once its tests hold this many input variables. Each takes 7 bytes as text.
_MOST_INPUTS_IN_RESULT = 1 << 20


class InProcessSearch:
    def __init__(self, job: Job, should_stop: Callable[[], bool]) -> None:
        self._job, self._should_stop = job, should_stop
        self._novelty, self._adviser = Novelty(), MergeAdviser(job)
        explorer = Explorer(job, should_stop, self._novelty)
        self._memory = MemoryWatch(job.settings.max_memory)
        self._collector, self._handover = Collector(job.settings), Handover()
        self._tree = Scheduler(explorer, job.settings, self._collector, self._memory, should_stop)
        self._turns = Turns(job, should_stop, self._novelty, self._collector, self._memory)
        self._is_fuzzing_due = False
        self._snapshot_room = self._memory.room // 3
        self._watch(explorer)

    @property
    def explorer(self) -> Explorer:
        return self._tree.explorer

    def supply_of(self, seeds: Sequence[StoredSeed]) -> SeedSupply:
        """Makes the reader of the user's seeds. It must be called before the first run."""
        first_inputs = self.explorer.guest.inputs() if seeds else ()
        return SeedSupply(seeds, first_inputs, self._memory.room_for_inputs)

    def plant(self, seeds: Sequence[SeedAssignment]) -> None:
        """Starts on the whole tree, and runs the seeds before any input that the solver finds."""
        self._tree.plant(seeds if self._job.settings.fuzz != "only" else [])

    def draw_on(self, seeds: SeedSupply) -> None:
        """Lets the fuzzer take the next batch of seeds whenever it has run all its inputs."""
        self._turns.next_seeds = seeds.next_batch

    def add_to_corpus(
        self, samples: Iterable[Sample], origin: Origin, allowance: float = 0
    ) -> None:
        """Gives samples to the fuzzer. `allowance` is the work that other fuzzers have earned."""
        self._turns.give(samples, origin)
        self._turns.balance.allowance = max(self._turns.balance.allowance, allowance)

    def fuzz_at_once(self) -> None:
        self._turns.begin_at_once()

    @property
    def is_still_finding(self) -> bool:
        """Whether the fuzzer is worth more time, even with no branch left."""
        return self._turns.is_possible and self._turns.balance.is_still_finding

    @property
    def has_seeds(self) -> bool:
        return self._tree.frontier.is_following

    def __len__(self) -> int:
        return len(self._tree)

    def units(self) -> list[WorkUnit]:
        return self._tree.units()

    def retries(self) -> list[Retry]:
        return self._tree.retries()

    def take_up(self, units: Iterable[WorkUnit]) -> None:
        for unit in units:
            self._tree.frontier.add(self._handover.take(unit), unit.retry)

    def hand_back(self) -> list[WorkUnit]:
        return self._handover.give(self._tree.release())

    def note_elsewhere(self, count: int, *, is_crowded: bool) -> None:
        """Notes how many branches wait in other processes, and whether those are short of room."""
        self._tree.frontier.note_elsewhere(count)
        if is_crowded:
            self._tree.frontier.stop_growing()

    def advance(
        self, seconds: float, quota: float, *, may_pause: bool, fuzzes_if_idle: bool = False
    ) -> PartialResult:
        """Works for about `seconds`, ending at most `quota` paths, or until a new fault shows.

        Without `may_pause`, it goes on until the run in progress has ended or been put aside.
        """
        collector, tree, turns = self._collector, self._tree, self._turns
        is_tree_off = self._job.settings.fuzz == "only"
        until, is_first = perf_counter() + seconds, True
        while not (collector.has_news or self._should_stop()):
            if self._memory.has_become_high():
                self._relieve_memory()
            is_over = perf_counter() > until or self._has_many_tests()
            if (may_pause or not tree.is_running) and not is_first and is_over:
                break
            if self._is_fuzzing_due or is_tree_off or (fuzzes_if_idle and not tree):
                if not turns.is_possible:
                    break
                turns.take(tree.explorer, may_run_concolic=not (is_tree_off or tree.is_running))
                self._is_fuzzing_due = turns.is_due(tree.explorer)
            else:
                # A retry may take long, so what has been found is handed over first.
                is_alone = may_pause and not turns.is_waiting
                step = tree.step(quota, may_retry=is_first, is_alone=is_alone)
                if step is Step.COSTLY:
                    turns.balance.note_pace(collector.paths, tree.frontier.has_put_aside)
                    self._is_fuzzing_due = turns.is_due(
                        tree.explorer, is_only_path=tree.is_on_the_only_path
                    )
                elif step is Step.WAITS:
                    break
                elif step is Step.OUT_OF_MEMORY:
                    self._renew()
            is_first = False
        collector.add_figures(self.explorer)
        turns.report()
        if len(tree):
            explorer = self.explorer
            collector.result.doubling = self._adviser.doubling_place(
                explorer.engine, explorer.guest
            )
        if collector.has_news and not (self._memory.has_room_for_a_rerun() or self._should_stop()):
            turns.release_memory()  # The new fault is about to be confirmed.
            self._renew()
        return collector.take()

    def _has_many_tests(self) -> bool:
        result = self._collector.result
        inputs = result.paths * self.explorer.machine.state.input_count if result.tests else 0
        return inputs >= _MOST_INPUTS_IN_RESULT

    def close(self) -> None:
        self._handover.forget()
        self._turns.close()
        self._tree.close()
        self._close_explorer()

    def _relieve_memory(self) -> None:
        """Frees memory: first caches and snapshots, then the fuzzer, and only last drops work."""
        self._tree.frontier.stop_growing()
        self._handover.forget()
        self.explorer.limit_snapshots(0)
        self.explorer.solver.drop_caches()
        self._snapshot_room = max(self._snapshot_room // 2, _LEAST_SNAPSHOT_ROOM)
        self.explorer.limit_snapshots(self._snapshot_room)
        release_free_memory()
        if self._memory.is_high():
            self._turns.release_memory()
        if not self._memory.is_high():
            return
        if self._tree.is_running and self._tree.is_fresh_machine:
            self._tree.abandon_run(OUT_OF_MEMORY)
        self._renew()

    def _renew(self) -> None:
        """Replaces the explorer, which frees every term. The run in progress starts again."""
        tree = self._tree
        self._handover.forget()
        self._turns.forget_explorer()
        self._collector.add_figures(tree.explorer)
        was_busy, units = tree.is_busy, drain(tree.release())
        self._close_explorer()
        del tree.explorer
        gc.collect()
        release_free_memory()
        tree.explorer = Explorer(self._job, self._should_stop, self._novelty)
        tree.is_fresh_machine = True
        self._watch(tree.explorer)
        if was_busy:
            tree.go_on_with((as_branch(units[-1]), units.pop().retry))
        if self._memory.is_high() and (count := drop_half(units, self._memory.room)):
            self._collector.add_obstacle(DROPPED, count)
        units.reverse()
        self.take_up(units.pop() for _ in range(len(units)))
        release_free_memory()
        self._memory.accept_current_size()

    def _watch(self, explorer: Explorer) -> None:
        should_stop, memory = self._should_stop, self._memory
        explorer.limit_snapshots(self._snapshot_room)
        solver, machine, terms = explorer.solver, explorer.machine, explorer.machine.terms

        def elsewhere() -> int:
            built = max(len(terms) - machine.state.input_count, 0)
            return solver.child_bytes() + _BYTES_TO_SOLVE_WITH_TERM * built

        def interrupts() -> bool:
            return should_stop() or memory.has_become_high()

        def interrupts_query() -> bool:
            return interrupts() or self._turns.fuzz_during_query(self.explorer.query_started)

        memory.elsewhere = elsewhere
        solver.should_stop, explorer.machine.run.interrupts = interrupts_query, interrupts

    def _close_explorer(self) -> None:
        if hasattr(self._tree, "explorer"):  # Renewing may have failed.
            self.explorer.solver.should_stop = self._should_stop  # Breaks a reference cycle.
            self.explorer.close()
        self._memory.elsewhere = lambda: 0
