"""One exploration from start to finish, for the API and the command line alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import TYPE_CHECKING

from wasmtrail.api.options import GivenOptions, environment_of, fuzzing_of, settings_of
from wasmtrail.api.sources import Source, load
from wasmtrail.errors import UsageError
from wasmtrail.frontend.module import Program
from wasmtrail.guest.environment import Environment
from wasmtrail.harnesses.fuzzer import DEFAULT_LENGTH
from wasmtrail.linking.hosts import is_fuzz_target
from wasmtrail.results import Finding, Gap, Progress, Report, Seconds, Stats
from wasmtrail.search.job import Job
from wasmtrail.search.seed_supply import StoredSeed
from wasmtrail.search.series import one_by_one
from wasmtrail.search.stopper import Stopper
from wasmtrail.workers.coordinator import coordinate
from wasmtrail.workers.messages import Request, Update

if TYPE_CHECKING:
    from wasmtrail.api.recorder import Recorder

# After an interruption, a checkpoint that would take longer than this is not written.
_MOST_SECONDS_TO_SAVE = 0.5


class Stopped(BaseException):
    """For a signal handler to raise while `Session.is_deaf`, when nothing polls the stopper."""


class Display:
    """Shows a person how it is going."""

    def notify(self, text: str) -> None: ...

    def update(self, progress: Progress) -> None: ...

    def finding(self, finding: Finding) -> None: ...


class Session:
    def __init__(
        self,
        source: Source | None,
        options: Mapping[str, object],
        display: Display | None = None,
        spell: Callable[[str], str] = str,
        started: float | None = None,
    ) -> None:
        self._source, self._options = source, GivenOptions(options, spell)
        self._display: Display = display or Display()
        self._recorder: Recorder | None = None
        self.stopper = Stopper(self._options.timeout, started)
        self.folder: str | None = self._options.resume or self._options.out
        self.is_deaf = False
        if source is None and not self._options.resume:
            raise UsageError("there is nothing to explore: give a module, or C or C++ sources")

    def run(self) -> Report:
        options = self._options
        try:
            program, seeds = self._load()
        except (TimeoutError, Stopped):
            return self._unloaded()
        with ExitStack() as cleanup:
            earlier = None
            if self.folder:
                from wasmtrail.api.recorder import Recorder

                self._recorder = cleanup.enter_context(closing(Recorder(self.folder)))
            if self._recorder and options.resume:
                program, environment, earlier = self._recorder.resume(program, options)
            else:
                assert program is not None
                environment = environment_of(options, Environment())
                if environment.sym_stdin is None and is_fuzz_target(program, environment):
                    length = max([DEFAULT_LENGTH, *(seed.length for seed in seeds)])
                    environment = environment._replace(sym_stdin=length)
            is_heir = earlier is not None and earlier.inherited.is_open
            settings = settings_of(options)._replace(
                fuzz=fuzzing_of(options, program),
                only_stores_tests=not is_heir and options.on_test is None,
            )
            job = Job(program, environment, settings)
            if environment.merge and job.settings.engine == "interpreter":
                raise UsageError("the interpreter does not merge branches; use the compiled engine")
            request = Request(
                job,
                seeds,
                earlier,
                max_paths=options.max_paths,
                fail_fast=bool(options.fail_fast),
                jobs=options.jobs,
                cluster=options.cluster,
            )
            updates = coordinate(request, self.stopper)
            update = next(cleanup.enter_context(closing(updates)))
            if self._recorder:  # Only now is it known that the program can be linked.
                self._recorder.start(job)
            self._pass_on(update)
            while update.result is None:
                self._checkpoint(update)
                self._pass_on(update := next(updates))
            if self._recorder:
                self._finish(self._recorder, update)
            return update.result[0]

    def discount(self, foreign_bytes: int) -> None:
        """That much of this process does not count towards the limit on memory."""
        if self._options.max_memory and self._options.cluster is None:
            self._options.max_memory += foreign_bytes

    def _pass_on(self, update: Update) -> None:
        if self._recorder:
            self._recorder.add(update)
        if on_test := self._options.on_test:
            for test in one_by_one(update.tests):
                on_test(test)
        for text in update.notices:
            self._display.notify(text)
        for finding in update.findings:
            self._display.finding(finding)
        self._display.update(update.progress)

    def _checkpoint(self, update: Update) -> None:
        if self._recorder:
            with suppress(Stopped), self._deaf():
                self._recorder.save_if_due(update, self.stopper.seconds_left())
            self.stopper.margin = self._recorder.seconds_to_save(update.progress.frontier)

    def _load(self) -> tuple[Program | None, Sequence[StoredSeed]]:
        options, source, notify = self._options, self._source, self._display.notify
        deadline = self.stopper.deadline if options.timeout else None
        with self._deaf():
            program = None if source is None else load(source, options, notify, deadline)
            if not options.seeds:
                return program, ()
            from wasmtrail.api.seeds import find_seeds

            return program, find_seeds(options.seeds)

    @contextmanager
    def _deaf(self) -> Iterator[None]:
        """Around long work that polls nothing, and can be dropped at any point."""
        try:
            self.is_deaf = True
            if self.stopper.reason in ("timeout", "interrupted"):
                raise Stopped
            yield
        finally:
            self.is_deaf = False

    def _unloaded(self) -> Report:
        gap = Gap(self.stopper.reason or "timeout", "the program was still being built or read")
        stats = Stats(Seconds(total=self.stopper.elapsed()))
        source = self._source or self.folder
        name = source[0] if isinstance(source, list | tuple) else source
        self.folder = None
        return Report((), (gap,), 0, stats, str(name), self._options.entry, symbolic=True)

    def _finish(self, recorder: Recorder, update: Update) -> None:
        is_slow = self.stopper.margin > _MOST_SECONDS_TO_SAVE
        is_hurried = is_slow and self.stopper.reason == "interrupted" and recorder.has_saved
        recorder.finish(update, saves_checkpoint=not is_hurried)
        if is_hurried:
            age = recorder.seconds_since_checkpoint()
            notice = f"so many branches wait that --resume will go on from {age:.0f} s ago"
            self._display.notify(notice)
