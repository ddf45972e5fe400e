"""Runs a back end in a child process.

No library can be stopped while it turns a query into a circuit, which may take minutes and
gigabytes, and a deep term may overflow its stack. A process can always be killed.
"""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import selectors
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from wasmtrail.errors import EngineError
from wasmtrail.runtime import Answer, Op
from wasmtrail.solver.backends import Node, Outcome, Query, create_backend

_POLL_SECONDS = 0.02  # Between two calls of `should_stop` while waiting for the child.
_NODES_PER_MESSAGE = 2000  # Terms are sent in batches, so that a stop can come between them.
_STACK_BYTES = 1 << 30  # The stack of the child's solving thread, for deep terms.
_LAUNCH = (
    "import sys; name, *sys.path = sys.argv[1:]; "
    "from wasmtrail.solver.isolation import serve; serve(name)"
)


class _Stopped(Exception):
    pass


class IsolatedBackend:
    """A proxy for the child's back end. It sends each term once, in lines of JSON."""

    def __init__(self, name: str, node: Callable[[int], Node]) -> None:
        self._name = name
        self._node = node
        self._sent = {0}
        self._child: _Child | None = None

    def check(self, query: Query, should_stop: Callable[[], bool]) -> Outcome:
        try:
            child = self._child = self._child or _Child(self._name)
            for nodes in self._unsent(query):
                child.send({"nodes": nodes}, should_stop)
            child.send({"query": query}, should_stop)
            reply = child.receive(should_stop)
        except _Stopped:
            self.close()
            return Outcome(Answer.UNKNOWN)
        except BaseException:
            self.close()
            raise
        if "error" in reply:
            self.close()
            raise EngineError(f"the solver {self._name} failed: {reply['error']}")
        return Outcome(Answer[reply["answer"]], reply["values"])

    def close(self) -> None:
        if self._child:
            self._child.kill()
        self._child = None
        self._sent = {0}

    def resident_bytes(self) -> int:
        """The child's memory in bytes, or zero where the system does not say."""
        with contextlib.suppress(OSError):
            if self._child:
                with open(f"/proc/{self._child.pid}/statm", "rb") as sizes:
                    return int(sizes.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return 0

    def _unsent(self, query: Query) -> Iterator[list[list[int]]]:
        nodes = []
        pending = list(query.conditions)
        while pending:
            term = pending.pop()
            if term not in self._sent:
                self._sent.add(term)
                op, *fields = self._node(term)
                nodes.append([term, op.value, *fields])
                pending += fields[1:4]
            if len(nodes) == _NODES_PER_MESSAGE or (nodes and not pending):
                yield nodes
                nodes = []


class _Child:
    def __init__(self, name: str) -> None:
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _LAUNCH, name, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,  # Never read: see `_end_with_parent`.
                process_group=0,  # What Ctrl-C means is for the parent to decide.
            )
        except OSError as error:
            raise EngineError(f"cannot start a process for the solver {name}: {error}") from error
        assert process.stdin and process.stdout
        self.pid = process.pid
        self.kill = weakref.finalize(self, _kill, process, os.getpid())
        self._process = process
        self._requests, self._replies = process.stdin.fileno(), process.stdout.fileno()
        os.set_blocking(self._requests, False)

    def send(self, message: object, should_stop: Callable[[], bool]) -> None:
        data = memoryview(json.dumps(message).encode() + b"\n")
        # If the child has gone, `receive` finds out why.
        with contextlib.suppress(BrokenPipeError):
            while data:
                _wait(self._requests, selectors.EVENT_WRITE, should_stop)
                data = data[os.write(self._requests, data) :]

    def receive(self, should_stop: Callable[[], bool]) -> Any:
        line = bytearray()
        while not line.endswith(b"\n"):
            _wait(self._replies, selectors.EVENT_READ, should_stop)
            if more := os.read(self._replies, 1 << 16):
                line += more
            elif (status := self._process.wait()) < 0:
                raise _Stopped  # Out of memory or stack: this query is beyond the solver.
            else:
                return {"error": f"its process ended with status {status}"}
        return json.loads(line)


def _wait(pipe: int, event: int, should_stop: Callable[[], bool]) -> None:
    with selectors.PollSelector() as selector:
        selector.register(pipe, event)
        while not should_stop():
            if selector.select(_POLL_SECONDS):
                return
    raise _Stopped


def _kill(process: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() == owner:
        with process:
            process.kill()


def _end_with_parent() -> None:
    """Makes the child end when its parent does.

    When the other end of a pipe closes, Linux sends SIGIO, which ends a process even while a
    library holds the interpreter's lock. Elsewhere, each query's alarm does so later.
    """
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(sys.stderr, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(sys.stderr, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)


def serve(name: str) -> None:
    """The child's main function."""
    _end_with_parent()
    threading.stack_size(_STACK_BYTES)
    try:
        worker = threading.Thread(target=_answer_queries, args=[name])
        worker.start()
    except RuntimeError:  # The address space is limited.
        _answer_queries(name)
    else:
        worker.join()


def _answer_queries(name: str) -> None:
    nodes: dict[int, Node] = {}
    try:
        backend = create_backend(name, nodes.__getitem__)
        for line in sys.stdin.buffer:
            message = json.loads(line)
            for term, op, width, a, b, c, payload in message.get("nodes", ()):
                nodes[term] = Op(op), width, a, b, c, payload
            if "query" in message:
                query = Query(*message["query"])
                signal.alarm(int(min(query.seconds, 1e6)) + 2)
                answer, values = backend.check(query, lambda: False)
                signal.alarm(0)
                print(json.dumps({"answer": answer.name, "values": values}), flush=True)
    except MemoryError:
        signal.raise_signal(signal.SIGKILL)
    except Exception as error:
        print(json.dumps({"error": f"{type(error).__name__}: {error}"}), flush=True)
    os._exit(0)  # Freeing every expression would only take time.
