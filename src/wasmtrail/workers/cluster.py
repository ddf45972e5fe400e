"""Workers on a Dask cluster: one connection for each worker process."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from wasmtrail.errors import UsageError, WasmtrailError
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.search.stopper import Stopper
from wasmtrail.version import VERSION
from wasmtrail.workers.connection import Connection, WorkerLost
from wasmtrail.workers.worker import PackedJob, Task, Worker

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
    return VERSION


def _perform(exploration: str, job: _Parcel, task: _Parcel) -> _Parcel:
    idle = _IDLE.setdefault(exploration, [])
    try:
        worker = idle.pop()
    except IndexError:
        worker = Worker(job.content, lambda: exploration not in _IDLE)
    answer = worker.perform(task.content)
    idle.append(worker) if exploration in _IDLE else worker.close()
    return _Parcel(answer)


def _forget(exploration: str) -> None:
    for worker in _IDLE.pop(exploration, []):
        worker.close()


class _DaskConnection(Connection):
    def __init__(self, client: Any, address: str, exploration: str, job: Any) -> None:
        self._client, self._address = client, address
        self._exploration, self._job = exploration, job

    def run(self, task: Task) -> PartialResult | WasmtrailError:
        arguments = self._exploration, self._job, _Parcel(task)
        try:
            # Its own worker has the snapshots. If that one dies, Dask finds another.
            future = self._client.submit(
                _perform, *arguments, pure=False, workers=[self._address], allow_other_workers=True
            )
            while self._client.status == "running":
                with suppress(TimeoutError):
                    answer: PartialResult | WasmtrailError = future.result(
                        _SECONDS_BETWEEN_LOOKS
                    ).content
                    return answer
                if not self._client.nthreads():
                    break
        except (Exception, CancelledError) as error:  # Dask has many ways to say it.
            raise WorkerLost from error
        raise WorkerLost


def _connect(
    address: str, job: PackedJob, connections: Future[list[Connection]], end: threading.Event
) -> None:
    """Holds the connection until `end` is set."""
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        connections.set_exception(
            UsageError(f"cannot reach a Dask scheduler at {address}: {error}")
        )
        return
    exploration = uuid.uuid4().hex
    with suppress(Exception), client:
        try:
            workers = _fit_workers(client)
            # As a task's result, it reaches each worker once and outlives any of them.
            shipped = client.submit(_unpack, _Parcel(job), pure=False)
        except Exception as error:
            connections.set_exception(
                UsageError(f"cannot use the Dask cluster at {address}: {error}")
            )
            return
        connections.set_result(
            [_DaskConnection(client, each, exploration, shipped) for each in workers]
        )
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
def cluster_connections(
    address: str, job: PackedJob, stopper: Stopper
) -> Iterator[list[Connection]]:
    """There are none after a stop. Dask's calls can block for long, so a thread makes them."""
    connections: Future[list[Connection]] = Future()
    end = threading.Event()
    thread = threading.Thread(target=_connect, args=(address, job, connections, end), daemon=True)
    thread.start()
    try:
        while not (connections.done() or stopper.should_stop()):
            thread.join(0.02)
        yield connections.result() if connections.done() else []
    finally:
        end.set()
        thread.join(_SECONDS_TO_LEAVE)
