"""What a search has found since it was last asked."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from wasmtrail.exploration.frontier import Unit
from wasmtrail.exploration.job import Settings
from wasmtrail.exploration.runner import Fault, Obstacle
from wasmtrail.results import Outcome, Test, Trail

if TYPE_CHECKING:
    from wasmtrail.exploration.explorer import Explorer

_MOST_TRAILS = 300
# A page with more would take too long to write after a stop.
_MOST_DECISIONS = 6000
_MOST_INPUT_BYTES = 100_000


def has_room(trails: Sequence[Trail]) -> bool:
    decisions = sum(len(each.decisions) for each in trails)
    size = sum(len(value.data) for each in trails for value in each.test.inputs)
    return len(trails) < _MOST_TRAILS and decisions < _MOST_DECISIONS and size < _MOST_INPUT_BYTES


class Failing:
    """The paths that fail in one way with one call stack."""

    def __init__(self, fault: Fault, test: Test, trail: Trail | None) -> None:
        self.fault, self.test, self.trail = fault, test, trail
        self.paths = 1


class Harvest:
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
        """By the index of a function in the main module."""
        self.counts: defaultdict[str, float] = defaultdict(float)
        self.left: list[Unit] = []
        """What a search in another process hands back."""
        self.is_held_back = False
        """Whether a feasible branch is waiting only because the quota of paths is spent."""


class Collector:
    """Fills harvests with the paths that runs end."""

    def __init__(self, settings: Settings) -> None:
        self.harvest = Harvest()
        self.has_news = False
        """Whether the harvest holds a fault that no earlier one did."""
        self._settings = settings
        self._seen_faults: set[object] = set()
        self._trails: list[Trail] = []
        self._wants_trails = settings.keeps_trails

    def take(self) -> Harvest:
        harvest, self.harvest, self.has_news = self.harvest, Harvest(), False
        return harvest

    def add_path(self, explorer: Explorer, outcome: Outcome, fault: Fault | None) -> None:
        harvest, settings = self.harvest, self._settings
        harvest.paths += 1
        if not (fault or settings.keeps_tests):
            return
        test = explorer.test(outcome)
        if settings.keeps_tests:
            harvest.tests.append(test)
        if self._wants_trails:
            self._trails.append(explorer.trail(test))
            harvest.trails.append(self._trails[-1])
            self._wants_trails = has_room(self._trails)
        if not fault:
            return
        key = (fault.kind, fault.stack)
        if key in harvest.failing:
            harvest.failing[key].paths += 1
            return
        self.has_news = key not in self._seen_faults
        self._seen_faults.add(key)
        shows = self.has_news and settings.keeps_trails
        harvest.failing[key] = Failing(fault, test, explorer.trail(test) if shows else None)
