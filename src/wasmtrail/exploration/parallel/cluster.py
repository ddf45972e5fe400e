"""Workers on a Dask cluster: one lane for each worker process."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from wasmtrail.errors import UsageError
from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.parallel.lanes import Lane, WorkerLost
from wasmtrail.exploration.parallel.tasks import Shipment, Task, Worker
from wasmtrail.exploration.stopper import Stopper

try:
    import distributed
except ImportError:
    raise UsageError('--cluster needs Dask: install wasmtrail with the extra "cluster"') from None

_CONNECT_SECONDS = 10.0

# In a worker process: for each exploration in progress, the searches that no task is using.
_IDLE: dict[str, list[Worker]] = {}


def _unpack(parcel: _Parcel) -> _Parcel:
    return parcel


class _Parcel:
    """Keeps Dask from looking into tuples and lists for tasks of its own."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _perform(exploration: str, shipment: _Parcel, task: _Parcel) -> Harvest:
    idle = _IDLE.setdefault(exploration, [])
    try:
        worker = idle.pop()
    except IndexError:
        worker = Worker(shipment.content, lambda: exploration not in _IDLE)
    harvest = worker.perform(task.content)
    idle.append(worker)
    return harvest


def _forget(exploration: str) -> None:
    for worker in _IDLE.pop(exploration, []):
        worker.close()


class _DaskLane(Lane):
    def __init__(self, client: Any, address: str, exploration: str, shipment: Any) -> None:
        self._client, self._address = client, address
        self._exploration, self._shipment = exploration, shipment

    def run(self, task: Task) -> Harvest:
        arguments = self._exploration, self._shipment, _Parcel(task)
        try:
            # Its own worker has the snapshots. If that one dies, Dask finds another.
            future = self._client.submit(
                _perform, *arguments, pure=False, workers=[self._address], allow_other_workers=True
            )
            harvest: Harvest = future.result()
        except (distributed.KilledWorker, CancelledError, OSError, RuntimeError) as error:
            raise WorkerLost from error
        return harvest


@contextmanager
def cluster_lanes(address: str, shipment: Shipment, stopper: Stopper) -> Iterator[list[Lane]]:
    seconds = max(min(_CONNECT_SECONDS, stopper.seconds_left()), 0.5)
    try:
        client = distributed.Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    exploration = uuid.uuid4().hex
    with client:
        try:
            client.wait_for_workers(1, timeout=seconds)
        except TimeoutError:
            raise UsageError(f"the Dask cluster at {address} has no workers") from None
        # As a task's result, it reaches each worker once and outlives any of them.
        shipped = client.submit(_unpack, _Parcel(shipment), pure=False)
        try:
            yield [_DaskLane(client, worker, exploration, shipped) for worker in client.nthreads()]
        finally:
            with suppress(Exception):
                client.run(_forget, exploration, on_error="ignore")
