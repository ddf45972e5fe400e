"""What a search has found since it was last asked."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

from wasmtrail.results import Outcome, Test, Trail
from wasmtrail.search.job import Settings
from wasmtrail.search.notes import NoteCounts
from wasmtrail.search.running.explorer import Explorer
from wasmtrail.search.running.runner import Fault, Obstacle
from wasmtrail.search.units import Unit

_MOST_TRAILS = 300
# A page with more would take too long to write after a stop.
_MOST_DECISIONS = 6000
_MOST_INPUT_BYTES = 100_000


class TrailRoom:
    """How much of the report's tree is used up."""

    def __init__(self, trails: Iterable[Trail] = ()) -> None:
        self._trails = self._decisions = self._input_bytes = 0
        self.is_left = True
        for trail in trails:
            self.spend(trail)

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
        self.paths = 1
        self.digests = [test.path]


class PartialResult:
    def __init__(self) -> None:
        self.paths = 0
        self.tests: list[Test] = []
        self.failing: dict[object, Failing] = {}
        self.obstacles: Counter[Obstacle] = Counter()
        self.unsolved: list[Unit] = []
        """Branches on which the solver spent its whole time limit."""
        self.fatal: list[Unit] = []
        """Branches that no worker survived."""
        self.trails: list[Trail] = []
        self.probes: dict[int, bytes] = {}
        """By a function's number in the whole program."""
        self.notes: NoteCounts = Counter()
        self.counts: defaultdict[str, float] = defaultdict(float)
        self.left: list[Unit] = []
        """What a search in another process hands back."""
        self.is_held_back = False
        """Whether a feasible branch is waiting only because the quota of paths is spent."""


class Collector:
    """Fills results with the paths that runs end."""

    def __init__(self, settings: Settings) -> None:
        self.result = PartialResult()
        self.has_news = False
        """Whether the result holds a fault that no earlier one did."""
        self._settings = settings
        self._seen_faults: set[object] = set()
        self._trail_room = TrailRoom()

    def take(self) -> PartialResult:
        result, self.result, self.has_news = self.result, PartialResult(), False
        return result

    def add_figures(self, explorer: Explorer) -> None:
        result = self.result
        for name, count in explorer.take_counts().items():
            result.counts[name] += count
        result.notes.update(explorer.guest.notes)
        explorer.guest.notes.clear()
        for index, probes in explorer.probes().items():
            before = result.probes.get(index)
            result.probes[index] = bytes(map(max, before, probes)) if before else probes

    def add_obstacle(self, obstacle: Obstacle, count: int = 1) -> None:
        self.result.obstacles[obstacle] += count

    def add_path(self, explorer: Explorer, outcome: Outcome, fault: Fault | None) -> None:
        result, settings = self.result, self._settings
        result.paths += 1
        if not (fault or settings.keeps_tests):
            return
        test = explorer.test(outcome)
        if settings.keeps_tests:
            result.tests.append(test)
        if self._trail_room.is_left and settings.keeps_trails:
            result.trails.append(explorer.trail(test))
            self._trail_room.spend(result.trails[-1])
        if not fault:
            return
        key = (fault.kind, fault.stack)
        if key in result.failing:
            result.failing[key].paths += 1
            result.failing[key].digests.append(test.path)
            return
        self.has_news = key not in self._seen_faults
        self._seen_faults.add(key)
        shows = self.has_news and settings.keeps_trails
        result.failing[key] = Failing(fault, test, explorer.trail(test) if shows else None)
