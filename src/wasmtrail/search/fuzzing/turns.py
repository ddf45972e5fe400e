"""Decides when a process leaves the exact search to fuzz, and imports the fuzzer only then."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import TYPE_CHECKING

from wasmtrail.runtime import Novelty, Origin, release_free_memory
from wasmtrail.search.fuzzing.balance import FUZZERS_FLOOR, Balance
from wasmtrail.search.fuzzing.suspects import examine
from wasmtrail.search.job import Job
from wasmtrail.search.memory import MemoryWatch, resident_bytes
from wasmtrail.search.partial_result import Collector
from wasmtrail.search.running.explorer import Explorer
from wasmtrail.search.samples import Sample

if TYPE_CHECKING:
    from wasmtrail.search.fuzzing.campaign import Campaign

# The tree's work before fuzzing starts, in nominal seconds. A smaller tree is finished without the
# fuzzer, whose start-up would be most of the time. A tree that still finds new arms after the short
# head start is probably far from its end, so fuzzing starts then.
_HEAD_START, _SHORT_HEAD_START = 0.3, 0.08
_LONG_QUERY_SECONDS = 0.1  # After this long, a query shares its time with the fuzzer.
_MOST_RENEWALS = 8  # Restarts of the fuzzer to free memory, after which it stays off.
# The price of a concolic step in nominal seconds, and a factor on its explorer's work. It costs
# more than the tree does, as it runs from the entry and on unusual inputs, where less is cached.
_CONCOLIC_STEP, _CONCOLIC_MARKUP = 200e-6, 1.5


class Turns:
    def __init__(
        self,
        job: Job,
        should_stop: Callable[[], bool],
        novelty: Novelty,
        collector: Collector,
        memory: MemoryWatch,
    ) -> None:
        self._job, self._should_stop = job, should_stop
        self._novelty, self._collector, self._memory = novelty, collector, memory
        self.balance = Balance()
        self.is_possible = job.settings.fuzz != "off"
        """Whether fuzzing is on, the program takes input, and its runs fit into memory."""
        self.is_waiting = self.is_possible
        """Whether the fuzzer is owed time, so that no query may take all of it."""
        self.next_seeds: Callable[[], list[Sample]] = list
        self._campaign: Campaign | None = None
        self._growth = 0  # Bytes by which the process grew during that campaign's turns.
        self._given: list[tuple[Sample, Origin]] = []
        self._explorers_work = self._work_on_terms = 0.0
        self._query, self._seconds_in_query = 0.0, 0.0
        self._renewals = self._arms_reached = 0
        self._head_start = _HEAD_START

    def give(self, samples: Iterable[Sample], origin: Origin) -> None:
        if self.is_possible:
            self._given += [(sample, origin) for sample in samples]

    def begin_at_once(self) -> None:
        self.balance.note_tree(_SHORT_HEAD_START)
        self._head_start = 0.0

    def is_due(self, explorer: Explorer, *, is_only_path: bool = False) -> bool:
        """Whether the fuzzer should have a turn. Call it after each costly step of the tree.

        `is_only_path` means that every input takes the run in progress. The fuzzer would repeat
        that run, so only the tree's work on terms earns it time.
        """
        balance, work = self.balance, explorer.work()
        has_found = self._has_found_an_arm()
        balance.is_tree_in_the_lead |= has_found and bool(balance.mutation)
        on_terms = explorer.work_on_terms()
        spent = work - self._explorers_work
        balance.note_tree(min(spent, on_terms - self._work_on_terms) if is_only_path else spent)
        self._explorers_work, self._work_on_terms = work, on_terms
        self.is_waiting = self.is_possible and balance.is_hungry
        if balance.tree < self._head_start:
            if not has_found or balance.tree < _SHORT_HEAD_START:
                return False
            self._head_start = 0.0
        return self.is_possible and balance.is_fuzzing_due

    def take(self, explorer: Explorer, *, may_run_concolic: bool) -> None:
        """Fuzzes for one turn. The concolic executor needs the explorer to be between runs."""
        if may_run_concolic and self._begun().wants_concolic_turn():
            self._begun().concolic.step(explorer)
            self.balance.concolic += _CONCOLIC_STEP + _CONCOLIC_MARKUP * (
                explorer.work() - self._explorers_work
            )
            self._explorers_work = explorer.work()
        else:
            self._mutate()
        self.balance.is_tree_in_the_lead &= not self._has_found_an_arm()

    def fuzz_during_query(self, started: float) -> bool:
        """Gives the fuzzer its floor during a long query. Returns whether there is a new fault."""
        if started != self._query:
            self._query, self._seconds_in_query = started, 0.0
        now = perf_counter()
        owed = FUZZERS_FLOOR * (now - started - _LONG_QUERY_SECONDS)
        if self.is_possible and self._seconds_in_query < owed:
            self._mutate()
            self._seconds_in_query += perf_counter() - now
        return self._collector.has_news

    def forget_explorer(self) -> None:
        self._explorers_work = self._work_on_terms = 0.0
        if self._campaign:
            self._campaign.concolic.forget()

    def report(self) -> None:
        self._collector.result.fuzz_allowance = self.balance.allowance
        self._collector.result.has_nothing_to_fuzz = not self.is_possible
        if self._campaign:
            self._collector.result.wants_seeds = self._has_run_all(self._campaign)
            self._campaign.report()

    def release_memory(self) -> None:
        """Restarts the fuzzer from its corpus, if that would free enough memory."""
        if self._campaign and self._growth > self._memory.room // 4:
            self._renew()

    def close(self) -> None:
        if self._campaign:
            self._campaign.close()
            self._campaign = None

    def _has_found_an_arm(self) -> bool:
        """Whether any search has reached a new arm since the last call."""
        before, self._arms_reached = self._arms_reached, self._novelty.arms_reached
        return before != self._arms_reached

    def _mutate(self) -> None:
        campaign, size = self._begun(), resident_bytes()
        if self._has_run_all(campaign):
            self.give(self.next_seeds(), Origin.SEED)
        self.give(self._collector.novel_inputs, Origin.SEED)
        self._collector.novel_inputs.clear()
        campaign.give(self._given)
        self._given = []
        campaign.mutate(self.balance.tree / max(self._collector.paths, 1))
        self._growth += resident_bytes() - size
        self.is_possible = campaign.fuzzer.has_inputs
        suspects, has_outgrown_memory = campaign.take_suspects(), campaign.has_outgrown_memory
        del campaign
        if has_outgrown_memory:
            self._renew()
        elif suspects and not self._memory.has_room_for_a_rerun():
            self.release_memory()
        for suspect in suspects:
            examine(suspect, self._job, self._should_stop, self._collector)

    def _has_run_all(self, campaign: Campaign) -> bool:
        return not (self._given or campaign.fuzzer.has_inputs_waiting)

    def _renew(self) -> None:
        """Closes the campaign and keeps its corpus. Nothing else frees the pages runs touched."""
        assert self._campaign is not None
        self._campaign.report()
        self.give(self._campaign.corpus, Origin.SEED)
        self.close()
        self._growth = 0
        gc.collect()
        release_free_memory()
        self._renewals += 1
        self.is_possible &= self._renewals < _MOST_RENEWALS

    def _begun(self) -> Campaign:
        if self._campaign is None:
            from wasmtrail.search.fuzzing.campaign import Campaign

            shared = self._novelty, self._collector, self.balance, self._memory
            self._campaign = Campaign(self._job, self._should_stop, *shared)
        return self._campaign
