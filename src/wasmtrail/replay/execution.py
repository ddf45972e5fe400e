"""One run of a compiled program, with the host answering its imports."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any, NamedTuple

from wasmtrail import results
from wasmtrail.catalog.finding_kinds import FINDING_KINDS, name_of_trap
from wasmtrail.errors import EngineError, InputError, printable
from wasmtrail.frontend import c_stack
from wasmtrail.frontend.module import Export
from wasmtrail.guest import Exit, Failure, GiveUp, HostFunction, PathEnd, Proceed, Site, answers
from wasmtrail.guest.unwinding import Unwind
from wasmtrail.guest.values import from_vectors, to_vectors
from wasmtrail.harnesses.operations import NEW_WORD
from wasmtrail.linking.host import Host
from wasmtrail.linking.references import without_address
from wasmtrail.replay.c_api import EpochCallback, Extern, HostCallback, call
from wasmtrail.replay.compilation import Compiled, CompiledModule, FromHost, FromLibrary, Supplied
from wasmtrail.replay.guest import ConcreteGuest, LinearMemory, PlainMemory, Trapped
from wasmtrail.replay.store import Instance, Memory, Stopped, Store
from wasmtrail.results import Outcome
from wasmtrail.runtime import Trap, Value
from wasmtrail.semantics.store import widths_of

_KIND_OF_CODE = {
    kind.wasmtime_trap: kind.name for kind in FINDING_KINDS if kind.wasmtime_trap is not None
}
_OUT_OF_HEAP = ("allocation size too large", "GC heap out of memory")
_STOP = b"stopped by the host"
_MOST_CALLS_BACK = 150
"""Each takes several of Python's frames."""


class Replayed(NamedTuple):
    outcome: Outcome
    """Its kind may also be `rejected`, `timeout` or `incomplete`."""
    stack: tuple[Site, ...]
    """Innermost first. Wasmtime keeps only the innermost frames of a deep one."""
    message: str
    stdout: bytes
    stderr: bytes


class _Interrupted(PathEnd):
    pass


class _Ended(Exception):
    def __init__(self, replayed: Replayed) -> None:
        self.replayed = replayed


class Execution:
    def __init__(
        self, host: Host, guest: ConcreteGuest, earlier_answers: Sequence[results.Value] | None
    ) -> None:
        self._host = host
        self._guest = guest
        self._earlier_answers = earlier_answers
        self._compiled: Compiled | None = None
        self._is_interrupted = False
        self._raised: list[BaseException] = []
        """By a host function. It cannot pass through Wasmtime, so it waits here."""
        self._instances: list[Instance] = []
        self._memories: list[LinearMemory] = []
        self._functions: list[FromHost] = []
        self._calls_back = 0

    def interrupt(self) -> bool:
        """From another thread. False if the run has not begun, which it then never does."""
        self._is_interrupted = True
        if compiled := self._compiled:
            call("wasmtime_engine_increment_epoch", compiled.engine)
        return compiled is not None

    def timed_out(self) -> Replayed:
        return self._ended(_Interrupted())

    def run(self, compiled: Compiled) -> Replayed:
        has_memory64 = any(each.is_64 for unit in compiled.units for each in unit.module.memories)
        self._store = Store(
            compiled.engine, has_memory64=has_memory64, has_heap=self._host.has_heap
        )
        on_call, on_epoch = HostCallback(self._on_call), EpochCallback(self._on_epoch)
        try:
            self._store.on_next_epoch(on_epoch)
            self._compiled = compiled
            if self._is_interrupted:
                return self.timed_out()
            return self._replayed(Outcome("return", self._run(compiled.units, on_call)))
        except _Ended as ended:
            return ended.replayed
        except PathEnd as end:
            return self._ended(end)
        except Stopped as stopped:
            return self._explain(stopped, compiled.units)
        finally:
            self._store.close()

    def _run(self, units: Sequence[CompiledModule], on_call: object) -> tuple[results.Value, ...]:
        arguments = self._host.begin(self._guest, self._earlier_answers)
        for unit in units:
            self._instantiate(unit, on_call)
            if unit.module.start is not None:
                self._call(unit, unit.module.start, ())
        host, number = self._host, 0
        returned: tuple[results.Value, ...] = ()
        while number < len(host.steps):
            try:
                arguments, returned = self._take_step(units, number, arguments)
                number += 1
            except (PathEnd, Stopped) as end:
                number = self._recover(units, number, end)
        return tuple(map(without_address, returned)) if host.has_heap else returned

    def _take_step(
        self, units: Sequence[CompiledModule], number: int, arguments: Sequence[Value]
    ) -> tuple[Sequence[Value], tuple[results.Value, ...]]:
        """The arguments for the next, and what the module returned."""
        step, module = self._host.steps[number], self._host.module_of(number)
        self._guest.memory = self._memories[module]
        if isinstance(step, HostFunction):
            answer = step.call(self._guest, arguments if step.type.params else ())
            assert not isinstance(answer, Proceed)
            return answer, ()
        given = arguments if units[module].module.functions[step].params else ()
        if prologue := self._host.prologues.get(step):
            proceed = prologue.call(self._guest, given)
            assert isinstance(proceed, Proceed)
            given = proceed.arguments
        returned = self._call(units[module], step, given, module)
        if self._host.has_driver:
            arguments = [vector for value in returned for vector in to_vectors(value)]
        return arguments, returned

    def _recover(self, units: Sequence[CompiledModule], step: int, end: PathEnd | Stopped) -> int:
        """The step to go on with, if the host has one."""
        if not self._host.program.is_pair:
            raise end
        replayed = self._explain(end, units) if isinstance(end, Stopped) else self._ended(end)
        kind, code = replayed.outcome.kind, replayed.outcome.code
        if kind not in ("rejected", "timeout", "incomplete"):
            ending = kind if code is None else Exit(self._guest.const(32, code))
            self._store.drop_exception()
            if (following := self._host.recover(self._guest, step, ending)) is not None:
                return following
        raise _Ended(replayed)

    def _instantiate(self, unit: CompiledModule, on_call: object) -> None:
        store = self._store
        try:
            instance = store.instantiate(unit.code, [self._link(s, on_call) for s in unit.imports])
        except Stopped as stopped:
            if stopped.code is None and not self._raised:
                cause = printable(" ".join(stopped.message.split()))
                raise InputError(unit.module.name, cause) from None
            stopped.frames.clear()  # Of Wasmtime's own code for the segments.
            raise
        self._instances.append(instance)
        if unit.module.memories:
            self._memories.append(Memory(store, store.export(instance, Export("memory", 0))))
        else:
            self._memories.append(PlainMemory(0, 0))

    def _link(self, source: FromHost | FromLibrary | Supplied, on_call: object) -> Extern:
        store = self._store
        if isinstance(source, FromLibrary):
            return store.export(self._instances[source.module], source.export)
        if isinstance(source, Supplied):
            return store.export(store.instantiate(source.code, ()), source.export)
        self._functions.append(source)
        return store.new_function(source.type, on_call, len(self._functions) - 1)

    def _call(
        self, unit: CompiledModule, index: int, arguments: Sequence[Value], module: int = -1
    ) -> tuple[results.Value, ...]:
        """By default, `unit` is that of the newest instance."""
        type = unit.module.functions[index]
        function = self._store.export(self._instances[module], Export("function", index))
        returned = self._store.call(function, type, arguments)
        return from_vectors(type.results, returned, self._guest.peek)

    def _on_call(self, number: int, caller: int, slots: int, count: int) -> int | None:
        try:
            if self._is_interrupted:
                raise _Interrupted
            module, item, function, _ = self._functions[number]
            guest, type = self._guest, function.type
            is_word = function is NEW_WORD and not self._earlier_answers
            if is_word and (word := guest.take_word()):
                ctypes.memmove(slots, word, len(word))
                return None
            guest.memory = self._memories[module]
            # The run that is repeated may have had a user's function in the place of ours. The
            # host of a pair plays its answer back itself, since it compares the call.
            is_up_to_host = self._host.program.is_pair and not function.inline
            if answers.is_next(guest, item) and not is_up_to_host:
                returned: Sequence[Value] | Proceed = answers.play_back(guest, item, type)
            else:
                returned = function.call(guest, self._store.read_values(slots, type.params))
            if isinstance(returned, Proceed):
                returned = self._call_back(module, returned)
            self._store.write_values(slots, type.results, returned)
        except BaseException as error:
            self._raised.append(error)
            return int(call("wasmtime_trap_new", _STOP, len(_STOP)))
        return None

    def _call_back(self, module: int, proceed: Proceed) -> Sequence[Value]:
        assert proceed.callee is not None
        function = self._store.export(self._instances[module], Export("function", proceed.callee))
        type = self._host.modules[module].functions[proceed.callee]
        if self._calls_back >= _MOST_CALLS_BACK:
            raise GiveUp("unmodelled-call", "calls back from the host are nested too deeply")
        self._calls_back += 1
        stack = self._host.c_stacks[module]
        pointer = stack and self._store.export(
            self._instances[module], Export("global", stack.pointer)
        )
        before = self._store.read_i32(pointer) if pointer else 0
        try:
            return self._store.call(function, type, proceed.arguments)
        except Stopped:
            if not (self._raised and isinstance(self._raised[-1], Unwind)):
                raise
            self._raised.pop()
            if pointer:
                self._store.write_i32(pointer, before)
            return [Value(width, 0) for width in widths_of(type.results)]
        finally:
            self._calls_back -= 1

    def _on_epoch(self, context: int, data: int, delta: Any, kind: int) -> int | None:
        """The epoch is the engine's, so it also moves on when another run is interrupted."""
        if self._is_interrupted:
            self._raised.append(_Interrupted())
            return int(call("wasmtime_error_new", _STOP))
        delta[0] = 1
        return None

    def _explain(self, stopped: Stopped, units: Sequence[CompiledModule]) -> Replayed:
        while self._raised and isinstance(inner := self._raised[-1], Stopped):
            stopped = inner  # Within a call back from the host.
            self._raised.pop()
        stack = tuple(_site(units[frame[0]], *frame) for frame in stopped.frames)
        if not self._is_interrupted and self._is_out_of_c_stack():
            return self._replayed(Outcome("stack-exhausted"), stack, c_stack.EXHAUSTED)
        if self._raised:
            if isinstance(raised := self._raised.pop(), PathEnd):
                return self._ended(raised, stack)
            raise raised
        if self._store.has_exception():
            return self._replayed(
                Outcome("uncaught-exception"), stack, "an exception was not caught"
            )
        if any(cause in stopped.message for cause in _OUT_OF_HEAP):
            return self._replayed(
                Outcome("incomplete"), stack, "Wasmtime ran out of room for objects"
            )
        if stopped.code not in _KIND_OF_CODE:
            raise EngineError(f"Wasmtime failed: {stopped.message}")
        message = stopped.message.rpartition("wasm trap: ")[2].strip()
        return self._replayed(Outcome(_KIND_OF_CODE[stopped.code]), stack, message)

    def _is_out_of_c_stack(self) -> bool:
        """Wasmtime does not watch the stack pointer, but it shows why the program went wrong."""
        return any(
            self._store.read_i32(self._store.export(instance, Export("global", stack.pointer)))
            < stack.floor
            for instance, stack in zip(self._instances, self._host.c_stacks, strict=False)
            if stack
        )

    def _ended(self, end: PathEnd, stack: tuple[Site, ...] = ()) -> Replayed:
        code = None
        match end:
            case Exit():
                kind, message = "exit", ""
                code = end.code.bits - (end.code.bits >> 31 << 32)
            case Failure():
                kind, message = end.kind, end.message
            case GiveUp():
                kind, message = "incomplete", end.message
            case Trapped(trap=Trap.UNDEFINED_INPUT):
                kind, message = "incomplete", "the harness asked for an input that it had not made"
            case Trapped(trap=Trap.REJECTED):
                kind, message = "rejected", "an assumption does not hold"
            case Trapped(trap=Trap.ASSERTION):
                kind, message = "assertion", "an assertion failed"
            case Trapped():
                kind, message = name_of_trap(end.trap), "a host function was given a bad argument"
            case _:
                kind, message = "timeout", "the time limit passed"
        return self._replayed(Outcome(kind, code=code), stack, message)

    def _replayed(
        self, outcome: Outcome, stack: tuple[Site, ...] = (), message: str = ""
    ) -> Replayed:
        output = self._guest.output
        return Replayed(outcome, stack, message, bytes(output[1]), bytes(output[2]))


def _site(unit: CompiledModule, module: int, function: int, offset: int) -> Site:
    """A frame that overflowed the stack in its prologue is at no instruction yet."""
    code = unit.module.code[function]
    offset = unit.original_offset(offset) or 0
    if not code.start < offset < code.end:
        offset = code.decode().instructions[0].offset
    return Site(module, function, offset)
