"""A lane is a place where tasks run, one at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.memory import default_limit, resident_bytes
from wasmtrail.exploration.parallel.tasks import Shipment, Task
from wasmtrail.exploration.stopper import Stopper


class WorkerLost(Exception):
    """Nothing of the task counts. The lane can be used again."""


class Lane(ABC):
    @abstractmethod
    def run(self, task: Task) -> Harvest:
        """Blocks. Each lane is driven by a thread of its own."""


@contextmanager
def open_lanes(job: Job, jobs: int, cluster: str | None, stopper: Stopper) -> Iterator[list[Lane]]:
    if cluster:
        from wasmtrail.exploration.parallel.cluster import cluster_lanes

        with cluster_lanes(cluster, Shipment.of(job), stopper) as lanes:
            yield lanes
        return

    from wasmtrail.exploration.parallel.processes import ProcessLane

    share = max((job.settings.max_memory or default_limit()) - resident_bytes(), jobs) // jobs
    shipment = Shipment.of(job._replace(settings=job.settings._replace(max_memory=share)))
    processes = [ProcessLane(shipment) for _ in range(jobs)]
    try:
        yield list(processes)
    finally:
        for process in processes:
            process.close()
