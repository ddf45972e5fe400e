"""Runs an exploration to its end or its limits, and yields updates on its progress."""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from time import monotonic

from wasmtrail.results import Details, Finding, Report
from wasmtrail.search.job import Job
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.search.reach import measure_reach
from wasmtrail.search.stopper import Stopper
from wasmtrail.search.totals import Checkpoint, Totals
from wasmtrail.workers.dispatcher import Dispatcher
from wasmtrail.workers.messages import Request, Update

_WAIT_SECONDS = 0.05  # The longest wait for replays or inherited tests between two updates.
_WAITS_BEFORE_NOTICE = 200  # Such waits before the user is told of a long replay.
# The search stands still this long for a new finding's replay, which is nearly always enough.
_REPLAY_PAUSE_SECONDS = 2.0
# The pause with `--fail-fast`, where searching on would only slow the replay that may end it all.
_LAST_REPLAY_PAUSE_SECONDS = 5.0
# What was found just before a stop still gets this long to be confirmed.
_GRACE_SECONDS = 0.5
# After a stop, counting the user's code may take this long.
_SECONDS_TO_MEASURE = 0.3


def coordinate(request: Request, stopper: Stopper) -> Generator[Update, None, None]:
    """Yields updates, and searches only while one is awaited. Closing it ends the workers."""
    with closing(Dispatcher(request, stopper)) as work:
        totals = Totals(request.job, work.host, stopper, request.earlier)
        with closing(totals.findings):
            yield from _Coordinator(work, totals, stopper).updates(request)


class _Coordinator:
    def __init__(self, work: Dispatcher, totals: Totals, stopper: Stopper) -> None:
        self._work, self._totals, self._stopper = work, totals, stopper
        self._findings: list[Finding] = []
        self._notices: list[str] = []
        self._waits = 0

    def updates(self, request: Request) -> Generator[Update, None, None]:
        totals, work, stopper = self._totals, self._work, self._stopper
        last_path = math.inf if request.max_paths is None else totals.paths + request.max_paths
        known_findings, is_held_back, paused_until = len(totals.findings), False, 0.0
        pause = _LAST_REPLAY_PAUSE_SECONDS if request.fail_fast else _REPLAY_PAUSE_SECONDS
        yield self._update()
        while not stopper.should_stop():
            result = None
            # Where the tree has given up, the fuzzer may still get through.
            has_work = len(work) or (totals.has_hit_limits() and work.is_still_finding)
            can_search = has_work and not is_held_back
            if totals.findings.is_replaying() and (not can_search or monotonic() < paused_until):
                self._confirm(_WAIT_SECONDS)
                self._explain_wait()
            elif totals.inheritance.is_studying:
                totals.inheritance.study(_WAIT_SECONDS)
            elif can_search:
                result = work.advance(last_path - totals.paths, self._notices.append)
                if totals.add(result):
                    paused_until = monotonic() + pause
                is_held_back = result.is_held_back
                totals.workers = work.most_workers
                is_done = result.has_nothing_to_fuzz and not totals.findings.is_replaying()
                if is_done and request.job.settings.fuzz == "only":
                    stopper.stop("fuzz-only")
                self._confirm(0)
            else:
                break
            yield self._update(result)
            if request.fail_fast and len(totals.findings) > known_findings:
                stopper.stop("fail-fast")
        if is_held_back:
            stopper.stop("max-paths")
        if totals.findings.is_replaying():
            self._confirm(stopper.deadline + _GRACE_SECONDS - monotonic())
        totals.findings.close()
        ending = self._result(request.job)
        yield self._update()._replace(result=ending)

    def _result(self, job: Job) -> tuple[Report, Details]:
        totals, work = self._totals, self._work
        is_interpreted = job.settings.engine == "interpreter"
        missing, unchecked = work.host.shortfalls(is_interpreted=is_interpreted)
        details = totals.details()
        deadline = monotonic() + _SECONDS_TO_MEASURE if self._stopper.reason else math.inf
        reach = measure_reach(job.program, details.executed, deadline)
        report = totals.report([*totals.open_gaps(len(work), work.retries()), *missing])
        return replace(report, unchecked=tuple(unchecked), reach=reach), details

    def _update(self, result: PartialResult | None = None) -> Update:
        findings, notices, self._findings, self._notices = self._findings, self._notices, [], []
        progress = self._totals.progress(len(self._work))
        tests, lines = (result.tests, result.lines) if result else ((), b"")
        corpus = self._totals.corpus
        return Update(tests, lines, findings, notices, progress, self._checkpoint, corpus)

    def _checkpoint(self) -> Checkpoint:
        return self._totals.checkpoint(self._work.units())

    def _explain_wait(self) -> None:
        self._waits += 1
        if self._waits == _WAITS_BEFORE_NOTICE:
            kinds = {each.kind for each, instead in self._totals.findings.suspects() if not instead}
            self._notices.append(f"replaying a long path to confirm: {', '.join(sorted(kinds))}")

    def _confirm(self, seconds: float) -> None:
        for finding in self._totals.findings.confirm(seconds, self._totals.seconds()):
            self._waits = 0
            self._findings.append(finding)
