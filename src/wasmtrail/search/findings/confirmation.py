"""Confirms a finding: runs its inputs again, concretely, to see whether they fail as reported.

Wasmtime does that where it can see the failure. Otherwise our interpreter does, with the checks on.
A run that is too long for the interpreter goes to baseline code on a new machine, which has none of
the search's terms, snapshots and optimised code.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from wasmtrail.catalog.finding_kinds import kind_named
from wasmtrail.checks.heap.failures import fails_an_allocation
from wasmtrail.frontend.aborts import exits_by_abort, kind_of_abort, message_of_abort
from wasmtrail.guest import Site
from wasmtrail.linking.host import Host
from wasmtrail.results import Confirmer, Input, Outcome, Value
from wasmtrail.search.job import Job, Settings
from wasmtrail.search.running.concrete import run_once
from wasmtrail.search.running.endings import Ending, Fault

if TYPE_CHECKING:
    from wasmtrail.replay import Replayer

# Instructions to interpret, about half a second's worth, before baseline code takes over.
_MOST_INTERPRETED = 250_000
# Wasmtime's time to reproduce `stack-exhausted`. It can miss an overflow of the C stack, and then
# run on for long while the stack overwrites the program's data.
_MOST_SECONDS_TO_EXHAUST = 0.5
_MOST_OUTPUT = 16 << 20  # Bytes kept of each of stdout and stderr.


class Rerun(NamedTuple):
    by: Confirmer
    outcome: Outcome
    """How the run ended. Besides a test's kinds: `rejected`, `timeout` or `incomplete`."""
    message: str
    stack: tuple[Site, ...]
    stdout: bytes
    stderr: bytes
    last_words: str | None = None
    """The program's own message for an abort, or this run's description of a fault."""
    allocated_at: tuple[Site, ...] = ()
    freed_at: tuple[Site, ...] = ()


class Rerunner:
    def __init__(self, job: Job) -> None:
        self._job = job

    def run(
        self,
        expected_kind: str,
        inputs: Sequence[Input],
        answers: Sequence[Value],
        seconds: float | None = None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Rerun:
        """Runs the inputs in an engine that can see the failure. `seconds` limits Wasmtime."""
        needs_checks = kind_named(expected_kind).confirmer in ("checks", "baseline")
        if needs_checks or fails_an_allocation(inputs):
            return self.run_with_checks(expected_kind, inputs, answers, should_stop)
        if expected_kind == "stack-exhausted":
            seconds = min(seconds or math.inf, _MOST_SECONDS_TO_EXHAUST)
        run = self._wasmtime.run(
            inputs, answers, seconds, expected=expected_kind, should_stop=should_stop
        )
        is_reproduced = run.outcome.kind == expected_kind
        if not is_reproduced and self._may_escape_wasmtime(expected_kind):
            return self.run_with_checks(expected_kind, inputs, answers, should_stop)
        rerun = Rerun("wasmtime", run.outcome, run.message, run.stack, run.stdout, run.stderr)
        modules = self._job.program.modules
        is_unexpected_exit = run.outcome.kind == "exit" and expected_kind != "exit"
        has_aborted = run.outcome.kind == "unreachable" or (
            is_unexpected_exit and exits_by_abort(modules, run.stack)
        )
        if not has_aborted:
            return rerun
        return rerun._replace(
            outcome=Outcome(kind_of_abort(modules, run.stack)),
            last_words=message_of_abort(modules, run.stack, run.stderr),
        )

    def _may_escape_wasmtime(self, kind: str) -> bool:
        """Whether a failure of this kind can be real although Wasmtime did not repeat it."""
        if kind == "memory-out-of-bounds":
            # Where a wild pointer leads depends on the allocator. The checks replace that, and
            # Wasmtime runs the module's own.
            return Host(self._job.program, self._job.environment).uses_guards
        return kind_named(kind).confirmer == "wasmtime, then checks"

    @cached_property
    def _wasmtime(self) -> Replayer:
        from wasmtrail.replay import Replayer

        return Replayer(self._job.program, self._job.environment)

    def run_with_checks(
        self,
        expected_kind: str,
        inputs: Sequence[Input],
        answers: Sequence[Value],
        should_stop: Callable[[], bool],
    ) -> Rerun:
        output = {1: bytearray(), 2: bytearray()}

        def run(settings: Settings, most_instructions: float) -> Ending | None:
            output.update({1: bytearray(), 2: bytearray()})
            job = self._job._replace(settings=settings)
            return run_once(job, inputs, answers, should_stop, emit, most_instructions)

        def emit(descriptor: int, data: bytes) -> None:
            output[descriptor].extend(data[: _MOST_OUTPUT - len(output[descriptor])])

        by: Confirmer = "interpreter"
        ending = None
        if kind_named(expected_kind).confirmer != "baseline":
            ending = run(Settings(engine="interpreter"), _MOST_INTERPRETED)
        if ending is None and not should_stop():
            by = "baseline"
            ending = run(Settings(cache=self._job.settings.cache, optimises=False), math.inf)
        streams = bytes(output[1]), bytes(output[2])
        if not isinstance(ending, Fault):
            if not isinstance(ending, Outcome):
                ending = Outcome("timeout" if ending is None else "incomplete")
            return Rerun(by, ending, "", (), *streams)
        kind, message, stack, allocated_at, freed_at = ending[:5]
        words = message
        if kind in ("assertion", "unreachable"):
            words = message_of_abort(self._job.program.modules, stack, streams[1]) or message
        return Rerun(by, Outcome(kind), message, stack, *streams, words, allocated_at, freed_at)
