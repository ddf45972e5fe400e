"""Starts workers, shares the memory among them, and ends them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from wasmtrail.search.job import Job, Settings
from wasmtrail.search.memory import LEAST_LIMIT, default_limit, resident_bytes
from wasmtrail.search.stopper import Stopper
from wasmtrail.workers.connection import Connection
from wasmtrail.workers.worker import PackedJob

_SECONDS_TO_LEAVE = 0.3  # How long dismissed workers get before they are killed.


def total_room(settings: Settings) -> int:
    limit = settings.max_memory
    return max(limit - resident_bytes(), 0) if limit else default_limit()


def coordinator_room(settings: Settings) -> int:
    """The bytes that the coordinator keeps for waiting work units."""
    return total_room(settings) // 5


def most_workers(settings: Settings) -> int:
    """How many workers fit into memory. One means that the search stays in this process."""
    return max((total_room(settings) - coordinator_room(settings)) // LEAST_LIMIT, 1)


@contextmanager
def open_connections(
    job: Job, jobs: int, cluster: str | None, stopper: Stopper
) -> Iterator[list[Connection]]:
    if cluster:
        from wasmtrail.workers.cluster import cluster_connections

        with cluster_connections(cluster, PackedJob.of(job), stopper) as connections:
            yield connections
        return

    from wasmtrail.workers.processes import ProcessConnection

    share = max((total_room(job.settings) - coordinator_room(job.settings)) // jobs, 1)
    packed = PackedJob.of(job._replace(settings=job.settings._replace(max_memory=share)))
    processes = [ProcessConnection(packed) for _ in range(jobs)]
    try:
        yield list(processes)
    finally:
        for process in processes:
            process.dismiss()
        until = monotonic() + _SECONDS_TO_LEAVE
        for process in processes:
            process.close(until)
