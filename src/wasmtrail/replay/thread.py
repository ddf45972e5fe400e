"""Runs a function on a thread with a stack of a chosen size."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

_Result = TypeVar("_Result")

_STACK_SIZE_LOCK = threading.Lock()
"""Python has one setting for the size of all new threads' stacks."""


class Task(Generic[_Result]):
    def __init__(self, function: Callable[[], _Result], stack_size: int) -> None:
        self._function = function
        self._stack_size = stack_size
        self._finished = threading.Event()
        self._results: list[_Result] = []
        self._errors: list[BaseException] = []

    def start(self) -> None:
        with _STACK_SIZE_LOCK:
            usual = threading.stack_size(self._stack_size)
            try:
                threading.Thread(target=self._run, name="wasmtrail-replay", daemon=True).start()
            finally:
                threading.stack_size(usual)

    def wait(self, seconds: float) -> bool:
        """Whether the function has finished."""
        return self._finished.wait(min(seconds, threading.TIMEOUT_MAX))

    def result(self) -> _Result:
        """Raises what the function raised."""
        if self._errors:
            raise self._errors.pop()
        return self._results[0]

    def _run(self) -> None:
        try:
            self._results.append(self._function())
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._finished.set()
