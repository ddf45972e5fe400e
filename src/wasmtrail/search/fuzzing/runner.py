"""Serves the fuzzer's native loop: compiles functions for it, and records its host calls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from zlib import crc32

from wasmtrail.compiler.coverage import CoverageCompiler
from wasmtrail.frontend.module import FunctionType
from wasmtrail.guest import Exit, Failure, GiveUp, Guest, HostFunction, Proceed
from wasmtrail.harnesses.exceptions import Uncaught
from wasmtrail.results import Frame
from wasmtrail.runtime import Do, Fuzzer, Halt, Novelty, Stop, Trap, Value
from wasmtrail.search.findings.places import Places
from wasmtrail.search.fuzzing.recording import NeedsNumbers, RecordingGuest
from wasmtrail.search.job import Job
from wasmtrail.search.running.runner import Runner, callee_of, code_cache
from wasmtrail.semantics.store import Function, Instance, widths_of

# The work charged for a host call in Python and for compiling, in the fuel of coverage code.
_WORK_PER_HOST_CALL, _WORK_PER_COMPILED_INSTRUCTION = 200_000, 50_000


class FuzzRunner(Runner):
    engine: CoverageCompiler

    def __init__(self, job: Job, should_stop: Callable[[], bool], novelty: Novelty) -> None:
        super().__init__(job, should_stop)
        machine = self.machine
        machine.exploration.forks, machine.exploration.novelty = False, novelty
        self._places = Places(job.program)
        self._callees: dict[Function, Function] = {}
        self._on_numbers: set[Function] = set()
        stages = self._add_stages()
        seed = job.settings.seed % (1 << 64)
        self.fuzzer = Fuzzer(machine.executor, stages, seed, self.host.makes_terms)
        self._recorder = RecordingGuest(machine, self.fuzzer.host_calls, self.guest)
        for function in self._store.functions:
            if function.host and machine.executor.is_native(function.number):
                self._on_numbers.add(function)
            elif function.host:
                self.fuzzer.host_calls.take_over(function.number, function.parameter_count, True)
        self._arguments = self.host.begin(self._recorder)

    def fuzz(self, work: int) -> int:
        """Fuzzes for about `work` units of fuel. Returns how many of them went into compiling."""
        fuzzer, compiled = self.fuzzer, 0
        until = fuzzer.work_done + work
        while (left := until - compiled - fuzzer.work_done) > 0 and not self._should_stop():
            stop = fuzzer.run(left)
            if stop is Stop.OUT_OF_FUEL:
                break
            function = self._store.functions[self.machine.state.function]
            if stop is Stop.HOST_CALL:
                self._serve(function)
                continue
            self.engine.answer(stop)
            compiled += _WORK_PER_COMPILED_INSTRUCTION * function.layout.instruction_count
            if self._is_library(function):
                # Only first visits count there, or `printf` would drown the program's own arms.
                self.machine.exploration.novelty.set_library(function.number)
            else:
                fuzzer.add_constants(self.engine.constants.pop(function.number, ()))
        return compiled

    def probes(self) -> dict[int, bytes]:
        origins = self.host.program.origins()
        probes = partial(self.machine.exploration.novelty.coverage, self.machine.state)
        found = (
            (origins[each.instance.number].function + each.index, probes(each.number))
            for each in self.engine.entered
        )
        return {number: reached for number, reached in found if any(reached)}

    def _make_engine(self, job: Job) -> CoverageCompiler:
        # Undo the overrides that only spare terms. They were linked all the same, so that functions
        # have the numbers that they have in the exact search.
        for instance in self._store.instances:
            for index in self.host.spared_for_terms(instance.number):
                if original := instance.functions[index].original:
                    instance.functions[index] = original
        return CoverageCompiler(
            self.machine,
            self._store.functions,
            code_cache(job),
            self._should_stop,
            makes_terms=self.host.makes_terms,
        )

    def _is_library(self, function: Function) -> bool:
        source_map = self._places.source_map(function.instance.number)
        end = function.instance.module.code[function.index].end
        return not source_map.is_user_code(Frame(source_map.function_name(function.index), end - 1))

    def _add_stages(self) -> list[int]:
        """Adds a host function that enters each stage, and one that ends the run."""
        numbers, before = [], FunctionType((), ())
        for position, stage in enumerate([*self._stages, None]):
            call = partial(self._enter, stage, position == 0)
            type = FunctionType(before.results, ())
            function = self._store.add_host(HostFunction(type, call), self.main, 0)
            numbers.append(function.number)
            before = stage.type if isinstance(stage, Function) else FunctionType((), ())
            if isinstance(stage, Function):
                self._callees[function] = stage
        return numbers

    def _enter(
        self,
        stage: Instance | Function | None,
        is_first: bool,
        guest: Guest,
        results: Sequence[Value],
    ) -> Sequence[Value] | Proceed:
        for call in self._recorder.postponed if is_first else ():
            guest.call_native(*call)
        if stage is None:
            raise _Returned(results)
        if isinstance(stage, Instance):
            guest.mark_external()
            self._store.initialise(stage)
            return ()
        given = results if self.host.has_driver else self._arguments
        return Proceed(given if stage.type.params else ())

    def _serve(self, function: Function) -> None:
        fuzzer, recorder = self.fuzzer, self._recorder
        fuzzer.work_done += _WORK_PER_HOST_CALL
        self.guest.serve(function.instance)
        try:
            try:
                self._call(function)
            except NeedsNumbers:
                self._on_numbers.add(function)
                fuzzer.host_calls.take_over(function.number, function.parameter_count, False)
                self._call(function)
        except (Failure, GiveUp, Exit, _Returned) as end:
            # When two programs are compared, an exit is suspect: the other one may not exit.
            is_suspect = isinstance(end, Failure) or (
                self.host.program.is_pair and isinstance(end, Exit)
            )
            if is_suspect:
                kind = crc32(end.kind.encode()) if isinstance(end, Failure) else 0
                recorder.perform(Do.FAIL, Value(1, isinstance(end, Uncaught)), detail=kind)
            else:
                recorder.perform(Do.EXIT)
            fuzzer.end_run(is_suspect)
        except Halt:
            fuzzer.end_run(
                self.machine.run.stop is Stop.TRAPPED and self.machine.run.trap is not Trap.REJECTED
            )
        except MemoryError:
            fuzzer.end_run(False)

    def _call(self, function: Function) -> None:
        recorder, widths = self._recorder, widths_of(function.type.params)
        numbers = self.engine.values(len(widths)) if function in self._on_numbers else None
        assert function.host is not None
        try:
            answer = function.host(recorder, recorder.begin_call(widths, numbers))
        except (Exit, _Returned) as end:
            self.host.finish(recorder, end.results if isinstance(end, _Returned) else None)
            raise
        if not isinstance(answer, Proceed):
            recorder.perform(Do.RETURN, *answer)
            self.engine.return_from_host(
                answer if numbers is not None and self.host.makes_terms else ()
            )
            return
        callee = self._callees.get(function) or callee_of(function, answer)
        recorder.perform(Do.REDIRECT, *answer.arguments, detail=callee.number)
        self.engine.redirect(callee, ())


class _Returned(Exception):
    def __init__(self, results: Sequence[Value]) -> None:
        self.results = results
