"""A worker, and the job and tasks that it is sent. Any worker can repeat any task."""

from __future__ import annotations

import copyreg
import traceback
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from wasmtrail.errors import EngineError, WasmtrailError
from wasmtrail.frontend.load import load_module
from wasmtrail.frontend.module import Invocation, Program
from wasmtrail.guest.environment import Environment
from wasmtrail.results import Input, Outcome, Test, Value
from wasmtrail.runtime import Origin
from wasmtrail.search.in_process import InProcessSearch
from wasmtrail.search.job import Job, Settings
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.search.samples import Sample
from wasmtrail.search.stopper import Stopper
from wasmtrail.search.units import WorkUnit
from wasmtrail.storage.lines import as_lines


def _pickle_by_constructor(kind: type[Value | Outcome | Test]) -> None:
    """Registers a faster pickler: a frozen dataclass's own takes longer than finding a path."""
    arguments = attrgetter(*kind.__match_args__)
    copyreg.pickle(kind, lambda each: (kind, arguments(each)))


for _kind in (Value, Input, Outcome, Test):
    _pickle_by_constructor(_kind)


class PackedJob(NamedTuple):
    """A job as plain data. Each worker gets it once."""

    modules: list[tuple[str, str, bytes]]
    """Each module's import name, file name and binary. The main module is last."""
    invocation: Invocation | None
    environment: Environment
    settings: Settings

    @staticmethod
    def of(job: Job) -> PackedJob:
        named = (*job.program.libraries, ("", job.program.main))
        modules = [(name, module.name, module.binary) for name, module in named]
        environment = job.environment._replace(functions={})
        return PackedJob(modules, job.program.invocation, environment, job.settings)

    def unpack(self) -> Job:
        *libraries, (_, main) = (
            (name, load_module(data, file)) for name, file, data in self.modules
        )
        return Job(
            Program(main, tuple(libraries), self.invocation), self.environment, self.settings
        )


class Task(NamedTuple):
    units: list[WorkUnit]
    seconds: float
    """How long to work before handing back. A run or query in progress gets its whole budget."""
    quota: float
    seconds_left: float
    """The time until the whole exploration ends."""
    elsewhere: int = 0
    """How many other units wait."""
    is_crowded: bool = False
    """Whether the coordinator has no room for many more units."""
    fuzzes: bool = False
    """Whether to fuzz for the rest of the time, once no unit is left."""
    samples: Sequence[Sample] = ()
    """The samples of the corpus that this worker has not been given yet."""
    fuzz_allowance: float = 0.0
    number: int = 0
    """The worker's number, which varies the random seed so that each mutates differently."""


class Worker:
    def __init__(self, job: PackedJob, is_abandoned: Callable[[], bool]) -> None:
        self._job, self._is_abandoned = job, is_abandoned
        self._stopper = Stopper()
        self._origin = Origin.SEED  # Perhaps no concolic executor has followed the first samples.
        self._search: InProcessSearch | None = None

    def perform(self, task: Task) -> PartialResult | WasmtrailError:
        """Runs a task. An error is returned, not raised, so it is not taken for a lost worker."""
        try:
            return self._perform(task)
        except WasmtrailError as error:
            return error
        except MemoryError:
            raise
        except Exception:
            return EngineError(f"a worker failed:\n{traceback.format_exc()}")

    def close(self) -> None:
        search, self._search = self._search, None
        if search is not None:
            search.close()

    def _perform(self, task: Task) -> PartialResult:
        self._stopper = Stopper(task.seconds_left)
        if self._search is None:
            job = self._job.unpack()
            settings = job.settings._replace(seed=job.settings.seed + (task.number << 32))
            self._search = InProcessSearch(job._replace(settings=settings), self._should_stop)
        if task.samples or task.fuzz_allowance:
            self._search.add_to_corpus(task.samples, self._origin, task.fuzz_allowance)
        if task.samples:
            self._origin = Origin.ELSEWHERE
        self._search.note_elsewhere(task.elsewhere, is_crowded=task.is_crowded)
        self._search.take_up(task.units)
        result = self._search.advance(
            task.seconds, task.quota, may_pause=False, fuzzes_if_idle=task.fuzzes
        )
        result.left = self._search.hand_back()
        if self._job.settings.only_stores_tests:
            result.lines, result.tests = as_lines(result.tests), []
        return result

    def _should_stop(self) -> bool:
        return self._stopper.should_stop() or self._is_abandoned()
