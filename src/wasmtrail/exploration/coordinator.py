"""Runs an exploration to its end or its limits, here at first, and then perhaps on workers."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

from wasmtrail.exploration.frontier import Setback, Unit
from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.search import Search
from wasmtrail.exploration.seeds import Seed, seed_model
from wasmtrail.exploration.stopper import Stopper
from wasmtrail.exploration.tally import Checkpoint, Tally
from wasmtrail.results import Details, Finding, Progress, Report, Test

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


class Observer:
    """Told of things as they happen, on the thread that called `Coordinator.run`."""

    def tests(self, tests: Sequence[Test]) -> None: ...

    def finding(self, finding: Finding) -> None: ...

    def progress(self, progress: Progress) -> None:
        """At this moment, `Coordinator.checkpoint` agrees with the tests given so far."""


class Coordinator:
    def __init__(self, job: Job, plan: Plan, stopper: Stopper, earlier: Checkpoint | None) -> None:
        self._job, self._plan, self._stopper = job, plan, stopper
        self._cleanup = ExitStack()
        self._search = Search(job, stopper.should_stop)
        self._cleanup.callback(self._search.close)
        self._tally = Tally(job, self._search.explorer.host, stopper, earlier)
        self._crew: Crew | None = None
        self._is_shared = False
        self._shareable_seconds = 0.0
        self._slice = _FIRST_SLICE_SECONDS
        if earlier:
            self._search.take_up(earlier.units)
        else:
            first_inputs = self._search.explorer.guest.inputs()
            self._search.plant([seed_model(seed, first_inputs) for seed in plan.seeds])

    def run(self, observer: Observer) -> Report:
        tally, plan = self._tally, self._plan
        last_path = math.inf if plan.max_paths is None else tally.paths + plan.max_paths
        known_findings = len(tally.findings)
        observer.progress(tally.progress(self._left()))
        while self._left() and not self._stopper.should_stop():
            harvest = self._step(last_path - tally.paths)
            observer.tests(harvest.tests)
            for finding in tally.add(harvest):
                observer.finding(finding)
            observer.progress(tally.progress(self._left()))
            if plan.fail_fast and len(tally.findings) > known_findings:
                self._stopper.stop("fail-fast")
            elif harvest.is_held_back:
                self._stopper.stop("max-paths")
        return tally.report(tally.open_gaps(self._left(), self._setbacks()))

    def details(self) -> Details:
        return self._tally.details()

    def checkpoint(self) -> Checkpoint:
        units = self._units() + self._tally.unsolved
        return Checkpoint(self._tally.report(), self._tally.details(), units)

    def close(self) -> None:
        self._cleanup.close()

    def _left(self) -> int:
        return len(self._search) + (len(self._crew) if self._crew else 0)

    def _units(self) -> list[Unit]:
        here = [Unit.of(*waiting) for waiting in self._search.waiting()]
        return here + (self._crew.units() if self._crew else [])

    def _setbacks(self) -> list[Setback]:
        units = self._crew.units() if self._crew else []
        return self._search.setbacks() + [unit.setback for unit in units if unit.setback]

    def _step(self, quota: float) -> Harvest:
        if self._crew is None:
            self._crew = self._hire()
        if self._crew is not None and not self._is_shared and self._may_share(self._crew):
            self._crew.take_up(self._search.hand_back())
            self._search.close()
            self._is_shared, self._tally.workers = True, self._crew.size
        if self._crew is not None and self._is_shared:
            return self._crew.advance(_SLICE_SECONDS, quota)

        started, had_choice = monotonic(), len(self._search) > 1
        harvest = self._search.advance(self._slice, quota, may_pause=True)
        self._slice = min(2 * self._slice, _SLICE_SECONDS)
        if had_choice:
            self._shareable_seconds += monotonic() - started - harvest.counts["compile"]
        return harvest

    def _may_share(self, crew: Crew) -> bool:
        is_asked_for = self._plan.jobs or self._plan.cluster
        return not self._search.has_seeds and bool(is_asked_for or crew.is_ready())

    def _hire(self) -> Crew | None:
        plan, jobs = self._plan, self._plan.jobs or 1
        if not plan.jobs and self._shareable_seconds > _SHARE_AFTER_SECONDS:
            jobs = self._default_jobs()
        if jobs == 1 and not plan.cluster:
            return None
        from wasmtrail.exploration.parallel.crew import Crew
        from wasmtrail.exploration.parallel.lanes import open_lanes

        lanes = self._cleanup.enter_context(
            open_lanes(self._job, jobs, plan.cluster, self._stopper)
        )
        return Crew(lanes, self._job.settings, self._stopper)

    def _default_jobs(self) -> int:
        if self._job.environment.functions:
            return 1
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        limit = self._job.settings.max_memory
        return max(min(cores or 1, limit // _LEAST_WORKER_MEMORY if limit else 1 << 10), 1)
