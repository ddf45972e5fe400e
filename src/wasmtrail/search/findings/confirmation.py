"""Runs inputs again outside the compiled engine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from wasmtrail.frontend.aborts import exits_by_abort, kind_of_abort, message_of_abort
from wasmtrail.guest import Site
from wasmtrail.linking.host import Host
from wasmtrail.results import Input, Outcome, Value
from wasmtrail.search.job import Job, Settings
from wasmtrail.search.running.concrete import run_once
from wasmtrail.search.running.runner import Fault

if TYPE_CHECKING:
    from wasmtrail.replay import Replayer

_UNSEEN_BY_WASMTIME = ("heap-overflow", "use-after-free", "double-free", "invalid-free")


class Rerun(NamedTuple):
    by: Literal["wasmtime", "interpreter"]
    outcome: Outcome
    """Besides those of a test, its kind may be `rejected`, `timeout` or `incomplete`."""
    message: str
    stack: tuple[Site, ...]
    stdout: bytes
    stderr: bytes
    last_words: str | None = None
    """The cause of an abort, as the program gave it, or a fault as this run saw it."""
    allocated_at: tuple[Site, ...] = ()
    freed_at: tuple[Site, ...] = ()


class Rerunner:
    def __init__(self, job: Job) -> None:
        self._job = job._replace(settings=Settings(engine="interpreter"))

    def run(
        self,
        expected_kind: str,
        inputs: Sequence[Input],
        answers: Sequence[Value],
        seconds: float | None = None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Rerun:
        """`seconds` bounds a run in Wasmtime."""
        if expected_kind in _UNSEEN_BY_WASMTIME:
            return self._interpret(inputs, answers, should_stop)
        run = self._wasmtime.run(
            inputs, answers, seconds, expected=expected_kind, should_stop=should_stop
        )
        # Where a wild pointer leads depends on the allocator, and Wasmtime runs the module's own.
        is_wild = expected_kind == "memory-out-of-bounds" != run.outcome.kind
        if is_wild and Host(self._job.program, self._job.environment).uses_guards:
            return self._interpret(inputs, answers, should_stop)
        # A stack that overflows into the data need not lead to a trap.
        if expected_kind == "stack-exhausted" != run.outcome.kind:
            return self._interpret(inputs, answers, should_stop)
        rerun = Rerun("wasmtime", run.outcome, run.message, run.stack, run.stdout, run.stderr)
        modules = self._job.program.modules
        is_abort = expected_kind != "exit" == run.outcome.kind and exits_by_abort(
            modules, run.stack
        )
        if run.outcome.kind != "unreachable" and not is_abort:
            return rerun
        return rerun._replace(
            outcome=Outcome(kind_of_abort(modules, run.stack)),
            last_words=message_of_abort(modules, run.stack, run.stderr),
        )

    @cached_property
    def _wasmtime(self) -> Replayer:
        from wasmtrail.replay import Replayer

        return Replayer(self._job.program, self._job.environment)

    def _interpret(
        self,
        inputs: Sequence[Input],
        answers: Sequence[Value],
        should_stop: Callable[[], bool],
    ) -> Rerun:
        output = {1: bytearray(), 2: bytearray()}
        ending = run_once(
            self._job,
            inputs,
            answers,
            should_stop,
            lambda descriptor, data: output[descriptor].extend(data),
        )
        streams = bytes(output[1]), bytes(output[2])
        if isinstance(ending, Fault):
            return Rerun(
                "interpreter",
                Outcome(ending.kind),
                ending.message,
                ending.stack,
                *streams,
                ending.message,
                ending.allocated_at,
                ending.freed_at,
            )
        if not isinstance(ending, Outcome):
            ending = Outcome("timeout" if ending is None else "incomplete")
        return Rerun("interpreter", ending, "", (), *streams)
