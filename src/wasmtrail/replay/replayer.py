"""Replays with a time limit, each on a thread of its own."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from time import monotonic

from wasmtrail import results
from wasmtrail.frontend.module import Program
from wasmtrail.guest.environment import Environment
from wasmtrail.linking.hosts import host_for
from wasmtrail.replay.compilation import Compiled, compile_program
from wasmtrail.replay.execution import Execution, Replayed
from wasmtrail.replay.guest import ConcreteGuest
from wasmtrail.replay.thread import Task

_USUAL_STACK = 512 << 10
"""Wasmtime's default."""
_DEEP_STACK = 512 << 20
"""Enough for the deepest calls that our engines make."""
_HOST_STACK = 8 << 20
_GRACE_SECONDS = 1.0
_POLL_SECONDS = 0.02


class Replayer:
    """Compiles on first use. Any number of runs may follow, from any threads.

    The host's overrides are not applied, so Wasmtime does not see faults on the heap.
    """

    def __init__(self, program: Program, environment: Environment) -> None:
        self._host = host_for(program, environment)
        self._compiled: dict[int, Compiled] = {}
        self._lock = threading.Lock()

    def run(
        self,
        inputs: Sequence[results.Input],
        answers: Sequence[results.Value] | None = (),
        seconds: float | None = None,
        emit: Callable[[int, bytes], None] | None = None,
        *,
        expected: str | None = None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Replayed:
        """With `answers` of None, the user's functions are called. `seconds` includes compiling.

        How deep calls may nest is up to each engine. So if the `expected` kind of outcome is
        `stack-exhausted` the stack has its usual size, and otherwise it is large.
        """
        stack = _USUAL_STACK if expected == "stack-exhausted" else _DEEP_STACK
        execution = Execution(self._host, ConcreteGuest(inputs, emit=emit), answers)
        # On a thread of its own, Ctrl-C cannot strike inside a call from Wasmtime.
        task = Task(lambda: execution.run(self._compile(stack)), stack + _HOST_STACK)
        try:
            task.start()
            until = math.inf if seconds is None else monotonic() + seconds
            while not task.wait(_POLL_SECONDS) and monotonic() < until and not should_stop():
                pass
        finally:
            # Neither the compiler nor a blocked host function can be stopped, only left behind.
            if not task.wait(0) and execution.interrupt():
                task.wait(_GRACE_SECONDS)
        return task.result() if task.wait(0) else execution.timed_out()

    def _compile(self, stack: int) -> Compiled:
        with self._lock:
            if stack not in self._compiled:
                self._compiled[stack] = compile_program(self._host, stack)
            return self._compiled[stack]
