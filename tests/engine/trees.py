"""Explores a module by driving `Search` directly, and keeps what a report leaves out."""

import math
from contextlib import closing
from random import Random
from typing import NamedTuple
from unittest.mock import patch

from tests.engine.oracle import REJECTED
from wasmtrail.frontend.load import load_program
from wasmtrail.guest.environment import Environment
from wasmtrail.runtime import Evaluator
from wasmtrail.search.in_process import InProcessSearch
from wasmtrail.search.job import Job, Settings
from wasmtrail.search.tree.scheduler import Scheduler

_MOST_INTERRUPTIONS = 100


class Path(NamedTuple):
    kind: str
    stack: tuple
    """Where it fails."""
    conditions: tuple
    """A hash of the structure of each. Unlike the path's digest, it is not the runtime's work."""
    outcomes: dict
    """For each input that meets the conditions, what the symbolic results then evaluate to."""


class RecordingSearch(InProcessSearch):
    def __init__(self, text, inputs=(), *, merge=False, environment=None, **settings):
        """`text` may be a loaded program, which then comes with an `environment`."""
        program = text if environment else load_program(text.encode(), "module")
        job = Job(program, environment or Environment(merge=merge), Settings(**settings))
        super().__init__(job, lambda: False)
        self.paths, self.tests = [], []
        self._inputs, self._terms = inputs, self.explorer.machine.terms
        self._structures = {0: 0}
        self._collect, self._collector.add_path = self._collector.add_path, self._record

    def step(self):
        """Solves one branch, starts one run, or goes on with one."""
        result = self.advance(0, math.inf, may_pause=True)
        assert not result.obstacles and not result.unsolved
        self.tests += result.tests

    def run(self):
        self.plant([])
        while self:
            self.step()

    def _record(self, explorer, outcome, fault):
        self._collect(explorer, outcome, fault)
        conditions = [decision[0] for decision in self.explorer.machine.exploration.decisions()]
        values = self.explorer.engine.values(len(outcome.values)) if outcome.values else []
        results = [self._terms.term_of(value) for value in values]
        evaluator, outcomes = Evaluator(self._terms), {}
        for each in self._inputs:
            evaluator.use({self._terms.variable(at, 32): bits for at, bits in enumerate(each)})
            if evaluator.all_hold(conditions):
                outcomes[each] = outcome.kind, tuple(map(evaluator.bits, results))
        structures = tuple(map(self._structure, conditions))
        self.paths.append(Path(outcome.kind, fault.stack if fault else (), structures, outcomes))

    def _structure(self, root):
        known, pending = self._structures, [root]
        while pending:
            op, width, *operands, payload = self._terms.node(pending[-1])
            if missing := [operand for operand in operands if operand not in known]:
                pending += missing
            else:
                known[pending.pop()] = hash((op, width, str(payload), *map(known.get, operands)))
        return known[root]


def plainly(text, inputs, **settings):
    """The tests and the paths, both in the order in which they were found."""
    with closing(RecordingSearch(text, inputs, **settings)) as search:
        search.run()
        return search.tests, search.paths


def kinds_by_input(program, environment, inputs):
    """For each input, the kind of outcome of the one path whose conditions it meets."""
    _, paths = plainly(program, inputs, environment=environment)
    found = [(each, path.kind) for path in paths for each in path.outcomes]
    assert len(found) == len(dict(found)), "an input lies on two paths"
    return dict(found)


def without_x86(way, text, inputs):
    """As on other processors, where the fuzzer has no coverage tier and runs baseline code."""
    with patch("wasmtrail.compiler.coverage.is_supported", lambda: False):
        return way(text, inputs)


def with_eviction(text, inputs, **settings):
    """The budget for snapshots keeps changing, between nothing and a few of them."""
    random = Random(0)
    with closing(RecordingSearch(text, inputs, snapshots="always", **settings)) as search:
        search.plant([])
        while search:
            search.explorer.limit_snapshots(random.choice((0, 3000, 10_000, 30_000, 30_000)))
            search.step()
        return search.tests, search.paths


def with_interruptions(text, inputs, **settings):
    """Runs keep running out of fuel, and are put aside at random for others to go first."""
    random, left = Random(0), [True] * _MOST_INTERRUPTIONS

    def is_overdue(*_):
        return bool(left) and random.random() < 0.15 and left.pop()

    with (
        patch("wasmtrail.search.running.runner._FUEL", 40),
        patch.object(Scheduler, "_is_overdue", is_overdue),
    ):
        return plainly(text, inputs, **settings)


def soon_optimised(way, text, inputs):
    """Unlike code optimised at once, this is made for what the baseline code has seen."""
    with patch("wasmtrail.compiler.engine._MOST_THRESHOLD", 30):
        return way(text, inputs)


def in_small_regions(way, text, inputs):
    """Optimised code covers a few blocks at a time, so it is left at all sorts of places."""
    with patch("wasmtrail.compiler.optimised.region._MOST_ACTIONS", 25):
        return way(text, inputs, optimise_at_once=True, cache=False)


def by_turns(text, inputs, *, remembers=False, **settings):
    """Two searches pass all that waits back and forth, in its portable form.

    One that `remembers` recognises its own branches when they come back, as a worker does.
    """
    with (
        closing(RecordingSearch(text, inputs, **settings)) as one,
        closing(RecordingSearch(text, inputs, **settings)) as other,
    ):
        one.plant([])
        while one:
            found = len(one.tests)
            while one and len(one.tests) == found:
                one.step()
            other.take_up(one.hand_back())
            if not remembers:
                one._handover.forget()
            one, other = other, one
        return one.tests + other.tests, one.paths + other.paths


def assert_partition(paths, expected):
    """Each input that is not rejected lies on exactly one path, and has the right outcome there."""
    found = [each for path in paths for each in path.outcomes.items()]
    assert all(path.outcomes for path in paths), "a path has no input"
    assert len(found) == len(dict(found)), "an input lies on two paths"
    assert dict(found) == {key: value for key, value in expected.items() if value != REJECTED}
