"""What a search has found since it was last asked."""

from __future__ import annotations

from collections import Counter, defaultdict

from wasmtrail.exploration.frontier import Unit
from wasmtrail.exploration.runner import Fault, Obstacle
from wasmtrail.results import Test, Trail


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
        self.trails: list[Trail] = []
        self.probes: dict[int, bytes] = {}
        """By the index of a function in the main module."""
        self.counts: defaultdict[str, float] = defaultdict(float)
        self.left: list[Unit] = []
        """What a search in another process hands back."""
        self.is_held_back = False
        """Whether a feasible branch is waiting only because the quota of paths is spent."""
