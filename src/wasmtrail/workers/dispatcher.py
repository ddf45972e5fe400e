"""Decides where the search runs: in this process, then in workers, and back here if they fail."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import ExitStack
from time import monotonic
from typing import TYPE_CHECKING

from wasmtrail.runtime import Origin
from wasmtrail.search.in_process import InProcessSearch
from wasmtrail.search.memory import default_limit, resident_bytes
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.search.stopper import Stopper
from wasmtrail.search.units import Retry, WorkUnit
from wasmtrail.workers.exchange import Exchange
from wasmtrail.workers.messages import Request

if TYPE_CHECKING:
    from wasmtrail.workers.pool import Pool

# How long the search runs between two updates. Slices start short, and double up to this.
_SLICE_SECONDS = 0.1
_FIRST_SLICE_SECONDS = 0.002
# Unless told how many to use, workers start once there has been work to share for this long.
_SHARE_AFTER_SECONDS = 1.5
_LEAST_WORKER_MEMORY = 400 << 20  # Bytes for each worker, when choosing how many to start.


class Dispatcher:
    def __init__(self, request: Request, stopper: Stopper) -> None:
        job = request.job
        self._job, self._request, self._stopper = job, request, stopper
        search = InProcessSearch(job, stopper.should_stop)
        self._search: InProcessSearch | None = search  # None while the pool has the work.
        self._pool: Pool | None = None
        self._connections = ExitStack()
        self._may_start_workers = True
        self._shareable_seconds = self._own_seconds = 0.0
        self._slice = _FIRST_SLICE_SECONDS
        self.host = search.explorer.host
        self.most_workers = 1
        self._seeds = search.supply_of(request.seeds)
        if request.earlier is None:
            search.plant(self._seeds.assignments())
        else:
            search.take_up(request.earlier.units)
        samples = self._seeds.next_batch() if job.settings.fuzz != "off" else []
        if samples:
            search.fuzz_at_once()
        samples += request.earlier.corpus if request.earlier else ()
        self._exchange = Exchange(self._seeds.next_batch)
        self._exchange.add(samples)
        search.add_to_corpus(samples, Origin.SEED)
        search.draw_on(self._seeds)

    def __len__(self) -> int:
        return len(self._holder)

    def units(self) -> list[WorkUnit]:
        return self._holder.units()

    def retries(self) -> list[Retry]:
        return self._holder.retries()

    @property
    def is_still_finding(self) -> bool:
        return self._search is not None and self._search.is_still_finding

    def advance(self, quota: float, notify: Callable[[str], None]) -> PartialResult:
        """Searches for one slice, ending at most `quota` paths. With no branch left, it fuzzes."""
        result = self._advance(quota, notify)
        self._exchange.take_in(result)
        return result

    def _advance(self, quota: float, notify: Callable[[str], None]) -> PartialResult:
        if self._may_start_workers:
            self._start_workers(notify)
        if self._pool is not None:
            self._move_work(self._pool, notify)
        if self._search is None:
            assert self._pool is not None
            return self._pool.advance(_SLICE_SECONDS, quota)

        started, waiting = monotonic(), len(self._search)
        had_choice = waiting > 1 or self._job.settings.fuzz == "only"
        result = self._search.advance(
            self._slice, quota, may_pause=True, fuzzes_if_idle=not waiting
        )
        self._slice = min(2 * self._slice, _SLICE_SECONDS)
        seconds = monotonic() - started
        shareable = max(seconds - result.counts["compile"], 0) if had_choice else 0
        self._shareable_seconds += shareable
        self._own_seconds += seconds - shareable
        return result

    def close(self) -> None:
        self._connections.close()
        if self._search is not None:
            self._search.close()

    @property
    def _holder(self) -> InProcessSearch | Pool:
        holder = self._pool if self._search is None else self._search
        assert holder is not None
        return holder

    def _start_workers(self, notify: Callable[[str], None]) -> None:
        request = self._request
        # Each worker would have to compile, and to run the way to the first branch, once more.
        is_long = self._shareable_seconds > max(_SHARE_AFTER_SECONDS, self._own_seconds)
        if not (request.jobs or request.cluster or is_long):
            return
        jobs, self._may_start_workers = request.jobs or self._default_jobs(), False
        if jobs > 1 and self._job.settings.max_memory:
            from wasmtrail.workers.startup import most_workers

            if jobs > (most := most_workers(self._job.settings)) and not request.cluster:
                notify(f"the limit on memory leaves room for {most} of the {jobs} jobs")
                jobs = most
        if jobs > 1 or request.cluster:
            from wasmtrail.workers.pool import Pool
            from wasmtrail.workers.startup import open_connections

            connections = open_connections(self._job, jobs, request.cluster, self._stopper)
            self._pool = Pool(
                self._connections.enter_context(connections),
                self._job.settings,
                self._stopper,
                self._exchange,
            )

    def _move_work(self, pool: Pool, notify: Callable[[str], None]) -> None:
        search, is_asked_for = self._search, self._request.jobs or self._request.cluster
        if self._stopper.should_stop():
            return
        if not pool.size:
            notify("no worker is left, so the search goes on in this process")
            if search is None:
                self._search = InProcessSearch(self._job, self._stopper.should_stop)
                self._search.take_up(pool.units())
                self._search.add_to_corpus(self._exchange.news_for(-1), Origin.SEED)
                self._search.draw_on(self._seeds)
            self._pool = None
        elif search is None:
            return
        elif search.has_seeds or not search or not (is_asked_for or pool.is_ready()):
            pool.advance(0, 0)
        else:
            pool.take_up(search.hand_back())
            search.close()
            self._search, self.most_workers = None, pool.size

    def _default_jobs(self) -> int:
        if self._job.environment.functions:
            return 1
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        limit = self._job.settings.max_memory
        room = limit - resident_bytes() if limit else default_limit()
        return max(min(cores or 1, room // _LEAST_WORKER_MEMORY), 1)
