"""Workers in child processes, which talk over their standard input and output."""

from __future__ import annotations

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from time import monotonic, sleep

from wasmtrail.errors import WasmtrailError
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.workers.connection import Connection, WorkerLost
from wasmtrail.workers.worker import PackedJob, Task, Worker

# Unlike `multiprocessing`, this does not run the user's own script again in each child.
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_SECONDS_BETWEEN_LOOKS = 0.1  # Between a worker's checks that its parent is alive.


class ProcessConnection(Connection):
    def __init__(self, job: PackedJob) -> None:
        self._job = job
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._is_closed = False

    def run(self, task: Task) -> PartialResult | WasmtrailError:
        try:
            process, is_new = self._connect()
            assert process.stdin is not None and process.stdout is not None
            for message in (self._job, task) if is_new else (task,):
                pickle.dump(message, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._disconnect()
            raise WorkerLost from None
        assert isinstance(answer, PartialResult | WasmtrailError)
        return answer

    def dismiss(self) -> None:
        with self._lock:
            self._is_closed = True
            if self._process:
                self._process.terminate()

    def close(self, until: float) -> None:
        """Kills a dismissed worker, which has `until` then to end its solver's process."""
        with suppress(subprocess.TimeoutExpired):
            if process := self._process:
                process.wait(max(until - monotonic(), 0))
        self._disconnect()

    def _connect(self) -> tuple[subprocess.Popen[bytes], bool]:
        with self._lock:
            if self._is_closed:
                raise EOFError
            if self._process:
                return self._process, False
            # In a session of its own, a worker does not see Ctrl-C: the coordinator decides.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _CHILD, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
            return self._process, True

    def _disconnect(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            process.kill()
            with suppress(OSError), process:
                pass


def serve() -> None:
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Nothing that a library prints may end up among the answers.
    gc.set_threshold(50_000)
    orphaned = threading.Event()
    threading.Thread(target=_watch_parent, args=(os.getppid(), orphaned), daemon=True).start()
    try:
        # Unwinding ends the solver's process, if there is one.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        worker = Worker(pickle.load(requests), orphaned.is_set)
        while task := pickle.load(requests):
            pickle.dump(worker.perform(task), answers)
            answers.flush()
    finally:
        os._exit(0)


def _watch_parent(parent: int, orphaned: threading.Event) -> None:
    """Sets `orphaned` when the parent dies. A thread polls, to spare each path a system call."""
    while os.getppid() == parent:
        sleep(_SECONDS_BETWEEN_LOOKS)
    orphaned.set()
