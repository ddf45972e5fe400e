"""Runs the program once on concrete inputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing

from wasmtrail.guest.values import assignment_of
from wasmtrail.results import Input, Value
from wasmtrail.runtime import Branch
from wasmtrail.search.job import Job
from wasmtrail.search.running.endings import Ending
from wasmtrail.search.running.runner import Runner


def run_once(
    job: Job,
    inputs: Sequence[Input] = (),
    answers: Sequence[Value] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    output: Callable[[int, bytes], None] | None = None,
    most_instructions: float = math.inf,
) -> Ending | None:
    """How the run ended, or None if it was stopped or too long. Missing inputs are zero."""
    assignment = assignment_of(inputs)
    runner = Runner(job, should_stop, forks=False, output=output, keeps_histories=True)
    with closing(runner):
        runner.begin(assignment, answers)
        runner.start(Branch(assignment, 0, 0))
        ending = None
        while (
            ending is None
            and runner.machine.run.instructions < most_instructions
            and not should_stop()
        ):
            ending = runner.advance()
        return ending
