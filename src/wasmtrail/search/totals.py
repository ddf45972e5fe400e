"""Adds up the partial results of all searches, and makes reports and checkpoints from them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from wasmtrail.catalog.checks import rows_of
from wasmtrail.frontend.module import Feature
from wasmtrail.frontend.omissions import omissions_of
from wasmtrail.guest import Site
from wasmtrail.linking.host import Host
from wasmtrail.linking.references import HOLDS_NO_OBJECT
from wasmtrail.results import (
    MERGE_ADVICE,
    Details,
    Finding,
    FuzzCounts,
    Gap,
    Progress,
    Report,
    Seconds,
    SnapshotCounts,
    Stats,
    Trail,
)
from wasmtrail.search import host_references
from wasmtrail.search.coverage import Coverage
from wasmtrail.search.findings.places import Places
from wasmtrail.search.findings.register import Findings
from wasmtrail.search.inheritance import Inheritance, Inherited
from wasmtrail.search.job import Job
from wasmtrail.search.notes import Notes
from wasmtrail.search.partial_result import PartialResult, TrailRoom
from wasmtrail.search.samples import Corpus, apply_changes
from wasmtrail.search.stopper import Stopper
from wasmtrail.search.units import Retry, WorkUnit
from wasmtrail.search.vacuity import vacuous_gaps

_LONGEST_TIMELINE = 400  # In entries. Beyond that, every other one is dropped.
_STOPPED_BY = {
    "timeout": "the time limit",
    "interrupted": "an interruption",
    "max-paths": "the limit on paths",
    "fail-fast": "the first finding",
    "fuzz-only": "the end of fuzzing",
}


class Checkpoint(NamedTuple):
    """A saved search that can be resumed. Its report has no gaps for the waiting `units`."""

    report: Report
    details: Details
    units: Sequence[WorkUnit]
    suspects: Sequence[Finding] = ()
    """Failures that no replay has confirmed. The report has no gaps for these either."""
    inherited: Inherited = Inherited()
    corpus: Corpus = MappingProxyType({})
    ended_harnesses: Sequence[str] = ()
    """The harnesses that are known not to be vacuous."""


class Totals:
    def __init__(self, job: Job, host: Host, stopper: Stopper, earlier: Checkpoint | None) -> None:
        self._job, self._host, self._stopper = job, host, stopper
        self._places = Places(job.program)
        self._coverage = Coverage(job.program)
        self._notes = Notes(earlier.report if earlier else None)
        self._counts: defaultdict[str, float] = defaultdict(float)
        self._gaps: Counter[Gap] = Counter()
        self._trails: list[Trail] = []
        self._trail_room = TrailRoom()
        self._timeline: list[Progress] = []
        self._timeline_step = 0.0
        self._unsolved: list[WorkUnit] = []
        self._fatal: list[WorkUnit] = []
        self._doubling: tuple[Site, ...] = ()
        self.paths = 0
        self.workers = 1
        self.corpus = dict(earlier.corpus) if earlier else {}
        self._ended_harnesses = set(earlier.ended_harnesses if earlier else ())
        self._instructions_fuzzed = 0
        known = (earlier.report.findings, earlier.suspects) if earlier else ((), ())
        self.findings = Findings(job, self._places, *known)
        if earlier:
            self._restore(earlier.report, earlier.details)
        inherited = earlier.inherited if earlier else Inherited()
        self.inheritance = Inheritance(job, inherited, self._counts["earlier"], stopper.should_stop)

    def add(self, result: PartialResult) -> bool:
        """Adds one result. Returns whether a path failed in a new way or place."""
        self.inheritance.discount(result)
        self.paths += result.paths
        self._unsolved += result.unsolved
        self._fatal += result.fatal
        self._doubling = result.doubling or self._doubling
        self._coverage.add(result.probes)
        covered = self._coverage.instructions_covered
        self._coverage.add(result.fuzzed_probes)
        self._instructions_fuzzed += self._coverage.instructions_covered - covered
        apply_changes(self.corpus, result.corpus)
        self._notes.add(result.notes)
        self._ended_harnesses |= result.ended_harnesses
        for trail in result.trails:
            if self._trail_room.is_left:
                self._keep(trail)
        for name, count in result.counts.items():
            self._counts[name] += count
        for (reason, message, stack), count in result.obstacles.items():
            self._gaps[Gap(reason, message, 1, self._places.users_place(stack))] += count
        has_news = False
        for failing in result.failing.values():
            if self.findings.add(failing):
                has_news = True
                if failing.trail and all(each.test != failing.test for each in self._trails):
                    self._keep(failing.trail)
        return has_news

    def progress(self, frontier: int) -> Progress:
        coverage, timeline = self._coverage, self._timeline
        counts = (self.paths, frontier, len(self.findings))
        covered = coverage.instructions_covered, coverage.instructions
        fuzzed = int(self._counts["fuzz executions"]), self._instructions_fuzzed
        now = Progress(self.seconds(), *counts, *covered, *fuzzed)
        if (
            not frontier
            or not timeline
            or now.seconds - timeline[-1].seconds >= self._timeline_step
        ):
            timeline.append(now)
        if len(timeline) > _LONGEST_TIMELINE:
            del timeline[1::2]
            self._timeline_step = 2 * now.seconds / _LONGEST_TIMELINE
        return now

    def has_hit_limits(self) -> bool:
        """Whether some part of the tree is out of the exact search's reach."""
        return bool(self._gaps or self._unsolved)

    def details(self) -> Details:
        coverage = self._coverage
        return Details(
            coverage.executed(), coverage.arms(), tuple(self._timeline), tuple(self._trails)
        )

    def checkpoint(self, units: list[WorkUnit]) -> Checkpoint:
        suspects = [finding for finding, _ in self.findings.suspects()]
        units += self._unsolved + self._fatal
        inherited, corpus = self.inheritance.state(), dict(self.corpus)
        ended = sorted(self._ended_harnesses)
        return Checkpoint(self.report(), self.details(), units, suspects, inherited, corpus, ended)

    def report(self, open_gaps: Iterable[Gap] = ()) -> Report:
        settled = [replace(gap, count=count) for gap, count in self._gaps.items()]
        return Report(
            findings=self.findings.confirmed(),
            incomplete=(*open_gaps, *settled),
            paths=self.paths,
            stats=self._stats(),
            module=self._job.program.main.name,
            entry=self._host.entry,
            compared=self._job.program.modules[0].name if self._job.program.is_pair else None,
            symbolic=self._notes.is_symbolic(),
            assumptions=self._notes.assumptions(self._host.assumptions),
            coverage=self._coverage.by_function(
                lambda module, index: self._places.source_map(module).function_name(index)
            ),
            unread_inputs=self._notes.unread_inputs() if self.paths else (),
            checks=self._checks(),
        )

    def open_gaps(self, left: int, retries: Sequence[Retry]) -> list[Gap]:
        """The gaps that a checkpoint omits, such as those for work that `--resume` takes up."""
        reason, place = self._stopper.reason or "", self._places.users_place
        gaps: Counter[Gap] = Counter()
        for cause, _, stack in retries:
            what = "a path was still running" if cause == "run" else "a query was still unsolved"
            gaps[Gap(reason, f"{what} at {_STOPPED_BY[reason]}", 1, place(stack))] += 1
        if self._job.settings.fuzz == "only":
            gaps[Gap("fuzz-only", "fuzzing alone proves nothing")] = 1
        if (fresh := left - len(retries)) and reason != "fuzz-only":
            doubling = self._doubling if reason != "fail-fast" else ()
            message = f"branches were left unexplored at {_STOPPED_BY[reason]}"
            message += MERGE_ADVICE if doubling else ""
            gaps[Gap(reason, message, 1, place(doubling))] = fresh
        message = f"the solver did not decide a branch in {self._job.settings.solver_timeout:g} s"
        for unit in self._unsolved:
            stack = unit.retry.stack if unit.retry else ()
            gaps[Gap("solver-timeout", message, 1, place(stack))] += 1
        if self._fatal:
            gaps[Gap("worker-lost", "each worker that took up a branch died")] = len(self._fatal)
        for suspect, instead in self.findings.suspects():
            how = f"in {instead}" if instead else f"was still running at {_STOPPED_BY[reason]}"
            message = f"a path ended in {suspect.kind}, but its replay {how}"
            gap = Gap("unconfirmed" if instead else reason, message, 1, suspect.place)
            gaps[gap] += max(suspect.paths, 1)
        if not (left or self._unsolved or self._fatal or self._job.settings.fuzz == "only"):
            harnesses, ended = self._host.harnesses, self._ended_harnesses
            gaps.update(vacuous_gaps(harnesses, ended, self.paths, self._gaps))
        gaps.update(self._gaps_outside_the_tree())
        return [replace(gap, count=count) for gap, count in gaps.items()]

    def _gaps_outside_the_tree(self) -> Iterator[Gap]:
        """The gaps for harnesses and inputs that no branch stands for."""
        program = self._job.program
        for module in program.modules:
            yield from (Gap("not-run", sentence) for sentence in omissions_of(module))
        if (
            any(Feature.GC in module.features for module in program.modules)
            and HOLDS_NO_OBJECT in self._notes.assumptions(self._host.assumptions)
            and (site := host_references.telling_site(program, self._coverage.executed()))
        ):
            yield Gap(
                "host-reference", host_references.MESSAGE, 1, self._places.users_place([site])
            )

    def seconds(self) -> float:
        return self._counts["earlier"] + self._stopper.elapsed()

    def _checks(self) -> tuple[str, ...]:
        """The names of the checks that are in force on the chosen engine."""
        is_compiled = self._job.settings.engine == "compiled"
        rows = rows_of(self._host.checks)
        return tuple(row.name for row in rows if is_compiled or not row.why_not_interpreted)

    def _keep(self, trail: Trail) -> None:
        self._trails.append(trail)
        self._trail_room.spend(trail)

    def _stats(self) -> Stats:
        counts = self._counts
        times = (max(counts[name], 0.0) for name in ("compile", "execute", "solve"))
        return Stats(
            seconds=Seconds(self.seconds(), *times),
            queries=int(counts["queries"]),
            restarts=int(counts["restarts"]),
            snapshots=SnapshotCounts(
                *(int(counts[name]) for name in ("taken", "resumed", "evicted"))
            ),
            instructions=int(counts["instructions"]),
            rejected=int(counts["rejected"]),
            solver_layers={
                name.removeprefix("layer "): int(count)
                for name, count in counts.items()
                if name.startswith("layer ")
            },
            workers=self.workers,
            fuzz=FuzzCounts(
                int(counts["fuzz executions"]), counts["fuzz seconds"], len(self.corpus)
            ),
        )

    def _restore(self, report: Report, details: Details) -> None:
        stats = report.stats
        self.paths = report.paths
        self._coverage.restore(report.coverage, details)
        self._timeline = list(details.timeline)
        for trail in details.trails:
            self._keep(trail)
        for gap in report.incomplete:
            self._gaps[replace(gap, count=1)] += gap.count
        self._counts["earlier"] = stats.seconds.total
        self._counts["fuzz executions"] = stats.fuzz.executions
        self._counts["fuzz seconds"] = stats.fuzz.seconds
        self._instructions_fuzzed = self._timeline[-1].instructions_fuzzed if self._timeline else 0
        self._counts.update({f"layer {name}": count for name, count in stats.solver_layers.items()})
        for source, names in (
            (stats.seconds, ("compile", "execute", "solve")),
            (stats.snapshots, ("taken", "resumed", "evicted")),
            (stats, ("queries", "restarts", "instructions", "rejected")),
        ):
            self._counts.update({name: getattr(source, name) for name in names})
