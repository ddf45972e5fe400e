"""Workers on a Dask cluster: one connection for each worker process."""

from __future__ import annotations

import pickle
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any, cast

from wasmtrail.errors import UsageError, WasmtrailError
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.search.stopper import Stopper
from wasmtrail.version import VERSION, fingerprint
from wasmtrail.workers.connection import Connection, WorkerLost
from wasmtrail.workers.worker import PackedJob, Task, Worker

try:
    import distributed
except ImportError:
    raise UsageError('--cluster needs Dask: install wasmtrail with the extra "cluster"') from None

_CONNECT_SECONDS = 10.0  # The wait for the Dask scheduler, and again for its first worker.
_SECONDS_BETWEEN_LOOKS = 1.0  # Between two checks that a task's worker is still there.
_SECONDS_TO_LEAVE = 0.4  # The wait for workers to drop the exploration at its end.

# In a worker process: for each exploration in progress, the workers that no task is using.
_IDLE: dict[str, list[Worker]] = {}


class _Parcel:
    """A wrapper that keeps Dask from looking into tuples and lists for tasks of its own."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _perform(exploration: str, job: bytes, task: _Parcel) -> _Parcel:
    idle = _IDLE.setdefault(exploration, [])
    try:
        worker = idle.pop()
    except IndexError:
        worker = Worker(pickle.loads(job), lambda: exploration not in _IDLE)
    answer = worker.perform(task.content)
    idle.append(worker) if exploration in _IDLE else worker.close()
    return _Parcel((fingerprint(), answer))


def _forget(exploration: str) -> None:
    for worker in _IDLE.pop(exploration, []):
        worker.close()


class _Roster:
    """Tracks which Dask workers run this very build. Work units mean nothing to any other."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.answers: dict[str, object] = {}
        """By address: each worker's fingerprint, or why it has none."""

    def fit(self) -> list[str]:
        present = list(self._client.nthreads())
        if new := [each for each in present if each not in self.answers]:
            self.answers.update(self._client.run(fingerprint, workers=new, on_error="return"))
        return [each for each in present if self.answers.get(each) == fingerprint()]


class _DaskConnection(Connection):
    def __init__(self, client: Any, roster: _Roster, address: str, *job: Any) -> None:
        """`job` is the first arguments of `_perform`."""
        self._client, self._roster, self._job = client, roster, job
        self._address: str | None = address

    def run(self, task: Task) -> PartialResult | WasmtrailError:
        try:
            # This connection's worker has the snapshots. Once it is gone, any fit worker will do.
            workers = [self._address] if self._address else self._roster.fit()
            if workers and (answer := self._run_on(workers, task)):
                return answer
        except (Exception, CancelledError) as error:  # Dask reports a lost worker in many ways.
            self._address = None
            raise WorkerLost from error
        self._address = None
        raise WorkerLost

    def _run_on(self, workers: list[str], task: Task) -> PartialResult | WasmtrailError | None:
        client = self._client
        future = client.submit(_perform, *self._job, _Parcel(task), pure=False, workers=workers)
        while client.status == "running":
            with suppress(TimeoutError):
                code, answer = future.result(_SECONDS_BETWEEN_LOOKS).content
                if code == fingerprint():
                    return cast(PartialResult | WasmtrailError, answer)
                self._roster.answers.clear()  # Another worker has taken over an address.
                return None
            if set(workers).isdisjoint(client.nthreads()):
                break
        return None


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
    exploration, roster = uuid.uuid4().hex, _Roster(client)
    with suppress(Exception), client:
        try:
            workers = _first_workers(client, roster)
            # As a task's result, it reaches each worker once and outlives any of them.
            shipped = client.submit(bytes, pickle.dumps(job), pure=False)
        except Exception as error:
            connections.set_exception(
                UsageError(f"cannot use the Dask cluster at {address}: {error}")
            )
            return
        connections.set_result(
            [_DaskConnection(client, roster, each, exploration, shipped) for each in workers]
        )
        end.wait()
        client.run(_forget, exploration, on_error="ignore")


def _first_workers(client: Any, roster: _Roster) -> list[str]:
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        raise ValueError("it has no workers") from None
    fit = roster.fit()
    for worker, answer in roster.answers.items():
        if worker not in fit:
            has = "has other code" if isinstance(answer, str) else f"answers: {answer}"
            raise ValueError(f"{worker} needs this very build of wasmtrail {VERSION}, and {has}")
    return fit


@contextmanager
def cluster_connections(
    address: str, job: PackedJob, stopper: Stopper
) -> Iterator[list[Connection]]:
    """Yields the connections, or none after a stop. A thread makes them, as Dask can block."""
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
