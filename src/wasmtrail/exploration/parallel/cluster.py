"""Workers on a Dask cluster: one lane for each worker process."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

import wasmtrail
from wasmtrail.errors import UsageError, WasmtrailError
from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.parallel.lanes import Lane, WorkerLost
from wasmtrail.exploration.parallel.tasks import Shipment, Task, Worker
from wasmtrail.exploration.stopper import Stopper

try:
    import distributed
except ImportError:
    raise UsageError('--cluster needs Dask: install wasmtrail with the extra "cluster"') from None

_CONNECT_SECONDS = 10.0
_SECONDS_BETWEEN_LOOKS = 3.0
_SECONDS_TO_LEAVE = 0.4

# In a worker process: for each exploration in progress, the workers that no task is using.
_IDLE: dict[str, list[Worker]] = {}


class _Parcel:
    """Keeps Dask from looking into tuples and lists for tasks of its own."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unpack(parcel: _Parcel) -> _Parcel:
    return parcel


def _version() -> str:
    return wasmtrail.__version__


def _perform(exploration: str, shipment: _Parcel, task: _Parcel) -> _Parcel:
    idle = _IDLE.setdefault(exploration, [])
    try:
        worker = idle.pop()
    except IndexError:
        worker = Worker(shipment.content, lambda: exploration not in _IDLE)
    answer = worker.perform(task.content)
    idle.append(worker) if exploration in _IDLE else worker.close()
    return _Parcel(answer)


def _forget(exploration: str) -> None:
    for worker in _IDLE.pop(exploration, []):
        worker.close()


class _DaskLane(Lane):
    def __init__(self, client: Any, address: str, exploration: str, shipment: Any) -> None:
        self._client, self._address = client, address
        self._exploration, self._shipment = exploration, shipment

    def run(self, task: Task) -> Harvest | WasmtrailError:
        arguments = self._exploration, self._shipment, _Parcel(task)
        try:
            # Its own worker has the snapshots. If that one dies, Dask finds another.
            future = self._client.submit(
                _perform, *arguments, pure=False, workers=[self._address], allow_other_workers=True
            )
            while self._client.status == "running":
                with suppress(TimeoutError):
                    answer: Harvest | WasmtrailError = future.result(_SECONDS_BETWEEN_LOOKS).content
                    return answer
                if not self._client.nthreads():
                    break
        except (Exception, CancelledError) as error:  # Dask has many ways to say it.
            raise WorkerLost from error
        raise WorkerLost


def _connect(
    address: str, shipment: Shipment, lanes: Future[list[Lane]], end: threading.Event
) -> None:
    """Holds the connection until `end` is set."""
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        lanes.set_exception(UsageError(f"cannot reach a Dask scheduler at {address}: {error}"))
        return
    exploration = uuid.uuid4().hex
    with suppress(Exception), client:
        try:
            workers = _fit_workers(client)
            # As a task's result, it reaches each worker once and outlives any of them.
            shipped = client.submit(_unpack, _Parcel(shipment), pure=False)
        except Exception as error:
            lanes.set_exception(UsageError(f"cannot use the Dask cluster at {address}: {error}"))
            return
        lanes.set_result([_DaskLane(client, each, exploration, shipped) for each in workers])
        end.wait()
        client.run(_forget, exploration, on_error="ignore")


def _fit_workers(client: Any) -> list[str]:
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        raise ValueError("it has no workers") from None
    versions = client.run(_version, on_error="return")
    for worker, version in versions.items():
        if version != _version():
            raise ValueError(f"{worker} needs wasmtrail {_version()}, and answers: {version}")
    return list(versions)


@contextmanager
def cluster_lanes(address: str, shipment: Shipment, stopper: Stopper) -> Iterator[list[Lane]]:
    """There are none after a stop. Dask's calls can block for long, so a thread makes them."""
    lanes: Future[list[Lane]] = Future()
    end = threading.Event()
    thread = threading.Thread(target=_connect, args=(address, shipment, lanes, end), daemon=True)
    thread.start()
    try:
        while not (lanes.done() or stopper.should_stop()):
            thread.join(0.02)
        yield lanes.result() if lanes.done() else []
    finally:
        end.set()
        thread.join(_SECONDS_TO_LEAVE)
