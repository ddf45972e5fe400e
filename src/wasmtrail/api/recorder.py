"""Writes results and checkpoints to a folder as an exploration goes, and takes one up again."""

from __future__ import annotations

import os
from time import monotonic

from wasmtrail.api.options import GivenOptions, environment_of
from wasmtrail.errors import UsageError
from wasmtrail.frontend.module import Program
from wasmtrail.guest.environment import Environment
from wasmtrail.search.job import Job
from wasmtrail.search.samples import Corpus
from wasmtrail.search.totals import Checkpoint
from wasmtrail.storage.checkpoint import read_checkpoint, write_checkpoint
from wasmtrail.storage.corpus import CorpusWriter
from wasmtrail.storage.folder import ResultFolder
from wasmtrail.storage.lines import as_lines
from wasmtrail.workers.messages import Update

_LEAST_SECONDS_BETWEEN = 1.0
# Checkpoints take at most about this share of the time.
_SHARE_OF_TIME = 0.1
# Until a checkpoint of this many units has been timed, the time for each is a guess.
_TELLING_UNITS = 10_000
_GUESSED_SECONDS_PER_UNIT = 1e-5


class Recorder:
    def __init__(self, path: str) -> None:
        self._path = path
        self._folder: ResultFolder | None = None
        self._due = self._saved_at = 0.0
        self._seconds_per_unit = _GUESSED_SECONDS_PER_UNIT
        self._latest_seconds = 0.0
        self._earlier_corpus: Corpus = {}

    def resume(
        self, program: Program | None, options: GivenOptions
    ) -> tuple[Program, Environment, Checkpoint | None]:
        """Opens the saved results. A program or an input that is given again must match them."""
        if options.out and os.path.realpath(options.out) != os.path.realpath(self._path):
            raise UsageError("a resumed exploration writes to the folder that it is resumed from")
        folder = self._folder = ResultFolder.open(self._path)
        saved = folder.program()
        if program and _identity(program) != _identity(saved):
            raise UsageError(
                f"{self._path} holds the results of a different module than {program.main.name}"
            )
        environment = folder.environment()._replace(functions=options.functions or {})
        asked = environment_of(options, environment)
        for name, was, value in zip(Environment._fields, environment, asked, strict=True):
            if repr(was) != repr(value):
                raise UsageError(f"{self._path} was explored with {name} {was!r}, not {value!r}")
        checkpoint, tests_length = read_checkpoint(folder, self._path)
        folder.reopen(tests_length)
        self._earlier_corpus = checkpoint.corpus if checkpoint else {}
        return saved, environment, checkpoint

    def start(self, job: Job) -> None:
        self._folder = self._folder or ResultFolder.create(self._path, job.program, job.environment)
        self._corpus = CorpusWriter(self._folder, self._earlier_corpus)

    def add(self, update: Update) -> None:
        assert self._folder is not None
        self._folder.add_tests(update.lines + as_lines(update.tests))

    def save_if_due(self, update: Update, seconds_left: float) -> None:
        started, units = monotonic(), update.progress.frontier
        has_time = 3 * self.seconds_to_save(units) < seconds_left
        if started >= self._due and (has_time or not self.has_saved):
            self._save(update)
            spent = self._latest_seconds = monotonic() - started
            self._due = started + max(_LEAST_SECONDS_BETWEEN, spent / _SHARE_OF_TIME)
            if units > _TELLING_UNITS:
                self._seconds_per_unit = spent / units

    def seconds_to_save(self, units: int) -> float:
        # A few units can be slow too, if each comes from another run with a long input.
        least = self._latest_seconds if units <= _TELLING_UNITS else 0
        return max(units * self._seconds_per_unit, least)

    @property
    def has_saved(self) -> bool:
        return self._saved_at > 0

    def seconds_since_checkpoint(self) -> float:
        return monotonic() - self._saved_at

    def finish(self, update: Update, *, saves_checkpoint: bool) -> None:
        """The report goes first: it is small, and the disk may be nearly full."""
        from wasmtrail.report.files import write_results

        assert self._folder is not None and update.result is not None
        write_results(self._folder, *update.result)
        self._corpus.write(update.corpus)
        if saves_checkpoint:
            self._save(update)

    def close(self) -> None:
        if self._folder:
            self._folder.close()

    def _save(self, update: Update) -> None:
        assert self._folder is not None
        started = monotonic()
        write_checkpoint(self._folder, update.checkpoint(), self._folder.sync())
        self._corpus.write(update.corpus)
        self._saved_at = started


def _identity(program: Program) -> object:
    libraries = [(name, module.binary) for name, module in program.libraries]
    return program.main.binary, libraries, program.invocation
