"""Writes results and checkpoints to a folder as an exploration goes, and takes one up again."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import Any

from wasmtrail.errors import UsageError
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.tally import Checkpoint
from wasmtrail.frontend.module import Program
from wasmtrail.host.environment import Environment
from wasmtrail.report.checkpoint import read_checkpoint, write_checkpoint
from wasmtrail.report.folder import ResultFolder
from wasmtrail.results import Report, Test

_LEAST_SECONDS_BETWEEN = 1.0
# Checkpoints take at most about this share of the time.
_SHARE_OF_TIME = 0.03
_FEW_UNITS = 1000


class Recorder:
    def __init__(self, path: str) -> None:
        self._path = path
        self._folder: ResultFolder | None = None
        self._due = self._seconds_per_unit = 0.0

    def resume(
        self, program: Program | None, given: Mapping[str, Any], out: str | None
    ) -> tuple[Program, Environment, Checkpoint]:
        """What is given again must be what the results are about."""
        if out and os.path.realpath(out) != os.path.realpath(self._path):
            raise UsageError("a resumed exploration writes to the folder that it is resumed from")
        folder = self._folder = ResultFolder.open(self._path)
        saved = folder.program()
        if program and _identity(program) != _identity(saved):
            raise UsageError(
                f"{self._path} holds the results of a different module than {program.main.name}"
            )
        environment = folder.environment()._replace(functions=given.get("functions", {}))
        for name, value in given.items():
            if repr(getattr(environment, name)) != repr(value):
                was = getattr(environment, name)
                raise UsageError(f"{self._path} was explored with {name} {was!r}, not {value!r}")
        checkpoint, tests_length = read_checkpoint(folder, self._path)
        folder.reopen(tests_length)
        return saved, environment, checkpoint

    def start(self, job: Job, checkpoint: Callable[[], Checkpoint]) -> None:
        self._checkpoint = checkpoint
        self._folder = self._folder or ResultFolder.create(self._path, job.program, job.environment)

    def add(self, tests: Sequence[Test]) -> None:
        assert self._folder is not None
        for test in tests:
            self._folder.add_test(test)
        self._folder.flush()

    def save_if_due(self, frontier: int) -> float:
        """Returns about how long the last checkpoint will take."""
        started = monotonic()
        if started >= self._due:
            self._save()
            spent = monotonic() - started
            self._due = started + max(_LEAST_SECONDS_BETWEEN, spent / _SHARE_OF_TIME)
            self._seconds_per_unit = spent / max(frontier, _FEW_UNITS)
        return frontier * self._seconds_per_unit

    def finish(self, report: Report) -> None:
        assert self._folder is not None
        self._folder.finish(report, self._save().details)

    def close(self) -> None:
        vars(self).pop("_checkpoint", None)
        if self._folder:
            self._folder.close()

    def _save(self) -> Checkpoint:
        assert self._folder is not None
        checkpoint = self._checkpoint()
        write_checkpoint(self._folder, checkpoint, self._folder.sync())
        return checkpoint


def _identity(program: Program) -> object:
    libraries = [(name, module.binary) for name, module in program.libraries]
    return program.main.binary, libraries, program.invocation
