"""A lane is a place where tasks run, one at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from wasmtrail.errors import WasmtrailError
from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.job import Job, Settings
from wasmtrail.exploration.memory import default_limit, resident_bytes
from wasmtrail.exploration.parallel.tasks import Shipment, Task
from wasmtrail.exploration.stopper import Stopper

_SECONDS_TO_LEAVE = 0.3


class WorkerLost(Exception):
    """Nothing of the task counts. The lane can be used again."""


class Lane(ABC):
    @abstractmethod
    def run(self, task: Task) -> Harvest | WasmtrailError:
        """Blocks. Each lane is driven by a thread of its own."""


def total_room(settings: Settings) -> int:
    limit = settings.max_memory
    return max(limit - resident_bytes(), 0) if limit else default_limit()


def coordinator_room(settings: Settings) -> int:
    """For the units that wait."""
    return total_room(settings) // 5


@contextmanager
def open_lanes(job: Job, jobs: int, cluster: str | None, stopper: Stopper) -> Iterator[list[Lane]]:
    if cluster:
        from wasmtrail.exploration.parallel.cluster import cluster_lanes

        with cluster_lanes(cluster, Shipment.of(job), stopper) as lanes:
            yield lanes
        return

    from wasmtrail.exploration.parallel.processes import ProcessLane

    share = max((total_room(job.settings) - coordinator_room(job.settings)) // jobs, 1)
    shipment = Shipment.of(job._replace(settings=job.settings._replace(max_memory=share)))
    processes = [ProcessLane(shipment) for _ in range(jobs)]
    try:
        yield list(processes)
    finally:
        for process in processes:
            process.dismiss()
        until = monotonic() + _SECONDS_TO_LEAVE
        for process in processes:
            process.close(until)
