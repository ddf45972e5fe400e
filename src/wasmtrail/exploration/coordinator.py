"""Runs an exploration to its end or its limits, and tells an observer how it goes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from time import monotonic

from wasmtrail.exploration.job import Job
from wasmtrail.exploration.stopper import Stopper
from wasmtrail.exploration.tally import Checkpoint, Tally
from wasmtrail.exploration.workforce import Plan, Workforce
from wasmtrail.results import Details, Finding, Progress, Report, Test

_WAIT_SECONDS = 0.05
_WAITS_BEFORE_NOTICE = 200
# The search stands still this long for a new finding's replay, which is nearly always enough.
_PATIENCE_SECONDS = 2.0
# What was found just before a stop still gets this long to be confirmed.
_GRACE_SECONDS = 0.5


class Observer:
    """Told of things as they happen, on the thread that called `Coordinator.run`."""

    def tests(self, tests: Sequence[Test]) -> None: ...

    def finding(self, finding: Finding) -> None: ...

    def notice(self, text: str) -> None: ...

    def progress(self, progress: Progress) -> None:
        """At this moment, `Coordinator.checkpoint` agrees with the tests given so far."""


class Coordinator:
    def __init__(
        self, job: Job, plan: Plan, stopper: Stopper, earlier: Checkpoint | None = None
    ) -> None:
        self._plan, self._stopper = plan, stopper
        self._waits = 0
        self._work = Workforce(job, plan, stopper, earlier.units if earlier else None)
        self._tally = Tally(job, self._work.host, stopper, earlier)

    def run(self, observer: Observer) -> Report:
        tally, work, stopper, plan = self._tally, self._work, self._stopper, self._plan
        last_path = math.inf if plan.max_paths is None else tally.paths + plan.max_paths
        known_findings, is_held_back, patient_until = len(tally.findings), False, 0.0
        observer.progress(tally.progress(len(work)))
        while not stopper.should_stop():
            can_search, is_replaying = len(work) and not is_held_back, tally.findings.is_replaying()
            if is_replaying and (not can_search or monotonic() < patient_until):
                self._confirm(_WAIT_SECONDS, observer)
                self._explain_wait(observer)
            elif can_search:
                harvest = work.advance(last_path - tally.paths, observer.notice)
                observer.tests(harvest.tests)
                if tally.add(harvest):
                    patient_until = monotonic() + _PATIENCE_SECONDS
                is_held_back, tally.workers = harvest.is_held_back, work.most_workers
                self._confirm(0, observer)
            else:
                break
            observer.progress(tally.progress(len(work)))
            if plan.fail_fast and len(tally.findings) > known_findings:
                stopper.stop("fail-fast")
        if is_held_back:
            stopper.stop("max-paths")
        if tally.findings.is_replaying():
            self._confirm(stopper.deadline + _GRACE_SECONDS - monotonic(), observer)
        tally.findings.close()
        return tally.report(tally.open_gaps(len(work), work.setbacks()))

    def details(self) -> Details:
        return self._tally.details()

    def checkpoint(self) -> Checkpoint:
        return self._tally.checkpoint(self._work.units())

    def units_waiting(self) -> int:
        return len(self._work)

    def close(self) -> None:
        self._tally.findings.close()
        self._work.close()

    def _explain_wait(self, observer: Observer) -> None:
        self._waits += 1
        if self._waits == _WAITS_BEFORE_NOTICE:
            kinds = {each.kind for each, instead in self._tally.findings.suspects() if not instead}
            observer.notice(f"replaying a long path to confirm: {', '.join(sorted(kinds))}")

    def _confirm(self, seconds: float, observer: Observer) -> None:
        for finding in self._tally.findings.confirm(seconds, self._tally.seconds()):
            self._waits = 0
            observer.finding(finding)
