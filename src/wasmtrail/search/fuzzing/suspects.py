"""Turns a run that failed in the fuzzer, or that never ended there, into a fault."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from time import perf_counter

from wasmtrail.results import Outcome, Test
from wasmtrail.runtime import Branch, Origin, Suspect
from wasmtrail.search.job import Job
from wasmtrail.search.partial_result import Collector
from wasmtrail.search.running.endings import Fault
from wasmtrail.search.running.runner import Runner

_FUEL_FOR_A_HANG = 40_000_000  # Fuel in which an unfinished run must show a fault, such as a hang.


def examine(
    suspect: Suspect, job: Job, should_stop: Callable[[], bool], collector: Collector
) -> None:
    """Runs a suspect again outside the fuzzer, to get its fault and its named inputs."""
    started, assignment = perf_counter(), suspect.assignment
    with closing(Runner(job, should_stop, forks=False)) as runner:
        runner.begin(assignment)
        runner.start(Branch(assignment, 0, 0))
        ending = None
        while ending is None and not should_stop():
            if suspect.is_unfinished and runner.fuel_used > _FUEL_FOR_A_HANG:
                break
            ending = runner.advance()
        if isinstance(ending, Fault):
            answers = runner.host.answers(runner.guest)
            test = Test(runner.guest.inputs(), Outcome(ending.kind), "", answers)
            is_solved = suspect.origin is Origin.SOLVER
            collector.add_fuzzed(ending, test, "solver" if is_solved else "fuzzer")
    collector.result.counts["fuzz seconds"] += perf_counter() - started
