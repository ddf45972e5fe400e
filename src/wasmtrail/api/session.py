"""One exploration from start to finish, for the API and the command line alike."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from wasmtrail.api.options import checked, environment_fields, pick, settings_of
from wasmtrail.api.sources import Source, load, read_seeds
from wasmtrail.errors import UsageError
from wasmtrail.exploration.coordinator import Coordinator, Observer, Plan
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.stopper import Stopper
from wasmtrail.frontend.module import Program
from wasmtrail.host.environment import Environment
from wasmtrail.results import Finding, Gap, Progress, Report, Seconds, Stats, Test

if TYPE_CHECKING:
    from wasmtrail.api.recorder import Recorder


class Display:
    """Shows a person how it is going."""

    def notify(self, text: str) -> None: ...

    def update(self, progress: Progress) -> None: ...

    def finding(self, finding: Finding) -> None: ...


class Session(Observer):
    def __init__(
        self,
        source: Source | None,
        options: Mapping[str, Any],
        display: Any = None,
        spell: Callable[[str], str] = str,
        started: float | None = None,
    ) -> None:
        self._source, self._options = source, checked(options, spell)
        self._display: Display = display or Display()
        self._recorder: Recorder | None = None
        self.stopper = Stopper(self._options.get("timeout"), started)
        self.folder: str | None = self._options.get("resume") or self._options.get("out")
        self.is_exploring = False
        """From here on a stop is noticed promptly, and still gives a report."""
        if source is None and "resume" not in self._options:
            raise UsageError("there is nothing to explore: give a module, or C or C++ sources")

    def run(self) -> Report:
        options = self._options
        try:
            program = None if self._source is None else self._load(self._source)
        except TimeoutError:
            return self._unbuilt()
        with ExitStack() as cleanup:
            fields, earlier = environment_fields(options), None
            if self.folder:
                from wasmtrail.api.recorder import Recorder

                self._recorder = cleanup.enter_context(closing(Recorder(self.folder)))
            if self._recorder and "resume" in options:
                program, environment, earlier = self._recorder.resume(
                    program, fields, options.get("out")
                )
            else:
                environment = Environment(**fields)
            assert program is not None
            seeds = read_seeds(options["seeds"]) if "seeds" in options else ()
            plan = Plan(**pick(options, ("max_paths", "fail_fast", "jobs", "cluster")), seeds=seeds)
            job = Job(program, environment, settings_of(options))
            coordinator = cleanup.enter_context(
                closing(Coordinator(job, plan, self.stopper, earlier))
            )
            if self._recorder:
                self._recorder.start(job, coordinator.checkpoint)
            self.is_exploring = True
            report = coordinator.run(self)
            if self._recorder:
                self._recorder.finish(report)
            return report

    def tests(self, tests: Sequence[Test]) -> None:
        if self._recorder:
            self._recorder.add(tests)
        if on_test := self._options.get("on_test"):
            for test in tests:
                on_test(test)

    def finding(self, finding: Finding) -> None:
        self._display.finding(finding)

    def progress(self, progress: Progress) -> None:
        self._display.update(progress)
        if self._recorder:
            self.stopper.margin = self._recorder.save_if_due(progress.frontier)

    def _load(self, source: Source) -> Program:
        deadline = self.stopper.deadline if "timeout" in self._options else None
        return load(source, self._options, self._display.notify, deadline)

    def _unbuilt(self) -> Report:
        gap = Gap("timeout", "the sources were still being compiled at the time limit")
        stats = Stats(Seconds(total=self.stopper.elapsed()))
        source = self._source
        name = source[0] if isinstance(source, list | tuple) else source
        self.folder = None
        return Report((), (gap,), 0, stats, str(name), self._options.get("entry"), symbolic=True)
