"""The interface to one worker, which runs one task at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod

from wasmtrail.errors import WasmtrailError
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.workers.worker import Task


class WorkerLost(Exception):
    """The worker died, so nothing of its task counts. The connection can be used again."""


class Connection(ABC):
    @abstractmethod
    def run(self, task: Task) -> PartialResult | WasmtrailError:
        """Runs a task and waits for its result. Each connection has a thread of its own."""
