"""What a search has found since it last reported, and the collector that gathers it."""

from __future__ import annotations

from collections import Counter, defaultdict

from wasmtrail.guest import Site
from wasmtrail.results import Finder, Outcome, Test, Trail
from wasmtrail.runtime import Standing
from wasmtrail.search.job import Settings
from wasmtrail.search.notes import NoteCounts
from wasmtrail.search.running.endings import Fault, Obstacle
from wasmtrail.search.running.explorer import Explorer
from wasmtrail.search.samples import Changes, Sample
from wasmtrail.search.series import Series
from wasmtrail.search.units import WorkUnit

# Limits on the report's execution tree: paths, and decisions and input bytes over all of them. A
# larger page would take too long to write after a stop.
_MOST_TRAILS = 300
_MOST_DECISIONS = 6000
_MOST_INPUT_BYTES = 100_000


class TrailRoom:
    """Counts the trails (paths shown in the report's execution tree) against the limits."""

    def __init__(self) -> None:
        self._trails = self._decisions = self._input_bytes = 0
        self.is_left = True

    def spend(self, trail: Trail) -> None:
        self._trails += 1
        self._decisions += len(trail.decisions)
        self._input_bytes += sum(len(value.data) for value in trail.test.inputs)
        self.is_left = (
            self._trails < _MOST_TRAILS
            and self._decisions < _MOST_DECISIONS
            and self._input_bytes < _MOST_INPUT_BYTES
        )


class Failing:
    """The paths that fail in one way with one call stack."""

    def __init__(self, fault: Fault, test: Test, trail: Trail | None) -> None:
        self.fault, self.test, self.trail = fault, test, trail
        self.found_by: Finder = "solver"
        self.paths = 1
        self.digests = [test.path]


class PartialResult:
    def __init__(self) -> None:
        self.paths = 0
        self.tests: list[Test | Series] = []
        self.lines = b""
        """Further tests, already serialised as lines of `tests.jsonl`."""
        self.failing: dict[object, Failing] = {}
        self.obstacles: Counter[Obstacle] = Counter()
        self.unsolved: list[WorkUnit] = []
        """Branches on which the solver spent its whole time limit."""
        self.fatal: list[WorkUnit] = []
        """Branches that were given up because each worker that took them died."""
        self.trails: list[Trail] = []
        self.probes: dict[int, bytes] = {}
        """The exact search's probes, by a function's number in the whole program."""
        self.fuzzed_probes: dict[int, bytes] = {}
        self.corpus: Changes = []
        self.has_nothing_to_fuzz = False
        self.wants_seeds = False
        """Whether the fuzzer has run all the inputs that it was given."""
        self.fuzz_allowance = 0.0
        """The work that the fuzzer has earned, in nominal seconds. Other workers get it too."""
        self.notes: NoteCounts = Counter()
        self.ended_harnesses: set[str] = set()
        self.counts: defaultdict[str, float] = defaultdict(float)
        self.left: list[WorkUnit] = []
        """The unexplored branches that a worker hands back at the end of its task."""
        self.doubling: tuple[Site, ...] = ()
        """The site of a branch instruction that multiplies the paths, and could be merged."""
        self.is_held_back = False
        """Whether a feasible branch is waiting only because the quota of paths is spent."""


class Collector:
    """Gathers finished paths, faults and statistics into the next `PartialResult`."""

    def __init__(self, settings: Settings) -> None:
        self.result = PartialResult()
        self.has_news = False
        """Whether the result holds a fault that no earlier one did."""
        self.paths = 0
        """The number of paths in all results so far."""
        self.novel_inputs: list[Sample] = []
        """Inputs of the exact search that reached something new, for the fuzzer to take."""
        self._settings = settings
        self._discoveries = self._probes_set = -1
        self._seen_faults: set[object] = set()
        self._trail_room = TrailRoom()

    def take(self) -> PartialResult:
        result, self.result, self.has_news = self.result, PartialResult(), False
        return result

    def add_figures(self, explorer: Explorer) -> None:
        result = self.result
        for name, count in explorer.take_counts().items():
            result.counts[name] += count
        if merged := explorer.machine.merger.take_merged():
            result.counts["layer merged"] += merged
        result.notes.update(explorer.guest.notes)
        explorer.guest.notes.clear()
        result.ended_harnesses |= explorer.ended_harnesses
        explorer.ended_harnesses.clear()
        for index, probes in explorer.probes().items():
            before = result.probes.get(index)
            result.probes[index] = bytes(map(max, before, probes)) if before else probes

    def add_obstacle(self, obstacle: Obstacle, count: int = 1) -> None:
        self.result.obstacles[obstacle] += count

    def add_fuzzed(self, fault: Fault, test: Test, found_by: Finder) -> None:
        """Adds a failing input that the fuzzer ran. It does not count as a path."""
        key = (fault.kind, fault.stack)
        if key not in self._seen_faults:
            self._seen_faults.add(key)
            failing = self.result.failing[key] = Failing(fault, test, None)
            failing.paths, failing.found_by, self.has_news = 0, found_by, True

    def note_novelty(self, explorer: Explorer) -> None:
        """Keeps the input of the run that has just ended, if it went anywhere new."""
        machine = explorer.machine
        discoveries = (
            machine.exploration.novelty.discoveries if self._settings.fuzz != "off" else -1
        )
        probes_set = machine.state.probes_set() if self._settings.keeps_corpus else -1
        if discoveries == self._discoveries and probes_set == self._probes_set:
            return
        sample = explorer.guest.sample()
        if self._settings.fuzz != "off":
            self.novel_inputs.append(sample)
        if probes_set != self._probes_set:
            self.result.corpus.append((sample, Standing.COVERS))
        self._discoveries, self._probes_set = discoveries, probes_set

    @property
    def wants_each_path(self) -> bool:
        return self._trail_room.is_left and self._settings.keeps_trails

    def novelty_seen(self) -> tuple[int, int]:
        """The last noted counts of discoveries and of set probes, or -1 for one not tracked."""
        return self._discoveries, self._probes_set

    def add_dive(self, paths: int, rejected: int, series: Series | None) -> None:
        self.result.paths += paths
        self.paths += paths
        self.result.counts["rejected"] += rejected
        if series:
            self.result.tests.append(series)

    def add_path(self, explorer: Explorer, outcome: Outcome, fault: Fault | None) -> None:
        result, settings = self.result, self._settings
        result.paths += 1
        self.paths += 1
        if not fault:
            self.note_novelty(explorer)
        if not (fault or settings.keeps_tests):
            return
        known = result.failing.get((fault.kind, fault.stack)) if fault else None
        if known:
            known.paths += 1
            known.digests.append(explorer.path_name())
            if not (settings.keeps_tests or settings.keeps_trails):
                return
        test = explorer.test(outcome)
        if settings.keeps_tests:
            result.tests.append(test)
        # This one input would exceed the limit for all trails, and bloat every checkpoint.
        is_too_long = explorer.machine.state.input_count > _MOST_INPUT_BYTES
        self._trail_room.is_left &= not is_too_long
        if self.wants_each_path:
            result.trails.append(explorer.trail(test))
            self._trail_room.spend(result.trails[-1])
        if known or not fault:
            return
        key = (fault.kind, fault.stack)
        self.has_news = key not in self._seen_faults
        self._seen_faults.add(key)
        shows = self.has_news and settings.keeps_trails and not is_too_long
        result.failing[key] = Failing(fault, test, explorer.trail(test) if shows else None)
