"""What is sent to a worker, and what it does with that. A task may be repeated anywhere."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from wasmtrail.exploration.frontier import Unit
from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.job import Job, Settings
from wasmtrail.exploration.search import Search
from wasmtrail.exploration.stopper import Stopper
from wasmtrail.frontend.load import load_module
from wasmtrail.frontend.module import Invocation, Program
from wasmtrail.host.environment import Environment


class Shipment(NamedTuple):
    """A job as plain data. Each worker gets it once."""

    modules: list[tuple[str, str, bytes]]
    """The name by which each is imported, its file's name, and its binary. Main is last."""
    invocation: Invocation | None
    environment: Environment
    settings: Settings

    @staticmethod
    def of(job: Job) -> Shipment:
        named = (*job.program.libraries, ("", job.program.main))
        modules = [(name, module.name, module.binary) for name, module in named]
        environment = job.environment._replace(functions={})
        return Shipment(modules, job.program.invocation, environment, job.settings)

    def job(self) -> Job:
        *libraries, (_, main) = (
            (name, load_module(data, file)) for name, file, data in self.modules
        )
        return Job(
            Program(main, tuple(libraries), self.invocation), self.environment, self.settings
        )


class Task(NamedTuple):
    units: list[Unit]
    seconds: float
    """When to hand back what is left. A run or a query in progress gets its whole budget."""
    quota: float
    seconds_left: float
    """When the exploration ends."""


class Worker:
    def __init__(self, shipment: Shipment, is_abandoned: Callable[[], bool]) -> None:
        self._stopper = Stopper()
        self._search = Search(shipment.job(), lambda: self._stopper.should_stop() or is_abandoned())

    def perform(self, task: Task) -> Harvest:
        self._stopper = Stopper(task.seconds_left)
        self._search.take_up(task.units)
        harvest = self._search.advance(task.seconds, task.quota, may_pause=False)
        harvest.left = self._search.hand_back()
        return harvest

    def close(self) -> None:
        self._search.close()
