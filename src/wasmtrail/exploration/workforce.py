"""Who explores: this process at first, then perhaps workers, and this one again if they fail."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

from wasmtrail.exploration.frontier import Setback, Unit
from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.memory import default_limit, resident_bytes
from wasmtrail.exploration.search import Search
from wasmtrail.exploration.seeds import Seed, seed_model
from wasmtrail.exploration.stopper import Stopper

if TYPE_CHECKING:
    from wasmtrail.exploration.parallel.crew import Crew

_SLICE_SECONDS = 0.1
_FIRST_SLICE_SECONDS = 0.002
# Unless told how many to use, workers start once there has been work to share for this long.
_SHARE_AFTER_SECONDS = 1.5
_LEAST_WORKER_MEMORY = 400 << 20


class Plan(NamedTuple):
    max_paths: int | None = None
    fail_fast: bool = False
    jobs: int | None = None
    cluster: str | None = None
    seeds: Sequence[Seed] = ()


class Workforce:
    def __init__(
        self, job: Job, plan: Plan, stopper: Stopper, units: Sequence[Unit] | None
    ) -> None:
        """Without `units`, it explores the whole tree."""
        self._job, self._plan, self._stopper = job, plan, stopper
        search = Search(job, stopper.should_stop)
        self._search: Search | None = search  # None while the crew has the work.
        self._crew: Crew | None = None
        self._lanes = ExitStack()
        self._may_hire = True
        self._shareable_seconds = self._own_seconds = 0.0
        self._slice = _FIRST_SLICE_SECONDS
        self.host = search.explorer.host
        self.most_workers = 1
        if units is None:
            first_inputs = search.explorer.guest.inputs()
            search.plant([seed_model(seed, first_inputs) for seed in plan.seeds])
        else:
            search.take_up(units)

    def __len__(self) -> int:
        return len(self._holder)

    def units(self) -> list[Unit]:
        return self._holder.units()

    def setbacks(self) -> list[Setback]:
        return self._holder.setbacks()

    def advance(self, quota: float, notify: Callable[[str], None]) -> Harvest:
        if self._may_hire:
            self._hire()
        if self._crew is not None:
            self._move_work(self._crew, notify)
        if self._search is None:
            assert self._crew is not None
            return self._crew.advance(_SLICE_SECONDS, quota)

        started, had_choice = monotonic(), len(self._search) > 1
        harvest = self._search.advance(self._slice, quota, may_pause=True)
        self._slice = min(2 * self._slice, _SLICE_SECONDS)
        seconds = monotonic() - started
        shareable = max(seconds - harvest.counts["compile"], 0) if had_choice else 0
        self._shareable_seconds += shareable
        self._own_seconds += seconds - shareable
        return harvest

    def close(self) -> None:
        self._lanes.close()
        if self._search is not None:
            self._search.close()

    @property
    def _holder(self) -> Search | Crew:
        holder = self._crew if self._search is None else self._search
        assert holder is not None
        return holder

    def _hire(self) -> None:
        plan = self._plan
        # Each worker would have to compile, and to run the way to the first branch, once more.
        is_long = self._shareable_seconds > max(_SHARE_AFTER_SECONDS, self._own_seconds)
        if not (plan.jobs or plan.cluster or is_long):
            return
        jobs, self._may_hire = plan.jobs or self._default_jobs(), False
        if jobs > 1 or plan.cluster:
            from wasmtrail.exploration.parallel.crew import Crew
            from wasmtrail.exploration.parallel.lanes import open_lanes

            lanes = open_lanes(self._job, jobs, plan.cluster, self._stopper)
            self._crew = Crew(self._lanes.enter_context(lanes), self._job.settings, self._stopper)

    def _move_work(self, crew: Crew, notify: Callable[[str], None]) -> None:
        search, is_asked_for = self._search, self._plan.jobs or self._plan.cluster
        if self._stopper.should_stop():
            return
        if not crew.size:
            notify("no worker is left, so the search goes on in this process")
            if search is None:
                self._search = Search(self._job, self._stopper.should_stop)
                self._search.take_up(crew.units())
            self._crew = None
        elif search is None:
            return
        elif search.has_seeds or not (is_asked_for or crew.is_ready()):
            crew.advance(0, 0)
        else:
            crew.take_up(search.hand_back())
            search.close()
            self._search, self.most_workers = None, crew.size

    def _default_jobs(self) -> int:
        if self._job.environment.functions:
            return 1
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        limit = self._job.settings.max_memory
        room = limit - resident_bytes() if limit else default_limit()
        return max(min(cores or 1, room // _LEAST_WORKER_MEMORY), 1)
