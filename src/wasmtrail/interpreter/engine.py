"""The domain in which each step is done as it is evaluated. It takes no snapshots."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from wasmtrail.frontend.module import FunctionType
from wasmtrail.interpreter.storage import MachineStorage
from wasmtrail.runtime import Halt, HeapService, Machine, Stop, Trap, Value
from wasmtrail.semantics.domain import Continuation, Domain, Step
from wasmtrail.semantics.engine import Engine, stack_cost
from wasmtrail.semantics.evaluator import Evaluator
from wasmtrail.semantics.heap.layout import MOST_CALLS_RECORDED
from wasmtrail.semantics.store import Function, widths_of

# Fuel is meant to measure time, and an interpreted instruction takes this much longer.
_FUEL_PER_INSTRUCTION = 256


@dataclass(slots=True)
class _Frame:
    function: Function
    locals: list[Value]
    depth: int
    k: Continuation[Value] | None
    """Where its caller goes on."""
    position: int = 0
    """Of the call that it is waiting for."""


class Interpreter(Engine):
    def __init__(self, machine: Machine, functions: Sequence[Function]) -> None:
        super().__init__(machine, functions)
        self._domain = _Now(self)
        self._step: Step | None = None

    def call(self, function: Function, arguments: Sequence[Value]) -> None:
        self._domain.frames = []
        self._step = self._domain.push(function, list(arguments), None)

    def run(self, fuel: int) -> Stop:
        machine = self.machine
        limit = machine.run.instructions + max(fuel // _FUEL_PER_INSTRUCTION, 1)
        try:
            while self._step is not None:
                if machine.run.instructions >= limit:
                    return Stop.OUT_OF_FUEL
                self._step = self._step()
        except Halt:
            return machine.run.stop
        except MemoryError:
            return Stop.OUT_OF_MEMORY
        return Stop.HOST_CALL if self._domain.frames else Stop.RETURNED

    def values(self, count: int) -> list[Value]:
        frames = self._domain.frames
        return frames[-1].locals if frames else self._domain.results

    def return_from_host(self, results: Sequence[Value]) -> None:
        self._step = self._domain.return_(list(results))

    def leave_calls(self, count: int, results: Sequence[Value]) -> None:
        frames = self._domain.frames
        del frames[len(frames) - count + 1 :]
        self.return_from_host(results)

    def redirect(self, function: Function, arguments: Sequence[Value]) -> None:
        self._step = self._domain.tail_call(function, list(arguments))

    def frames(self, most: int) -> list[tuple[int, int]]:
        frames = self._domain.frames
        if frames:
            frames[-1].position = self._domain.position
        return [(frame.function.number, frame.position) for frame in reversed(frames[-most:])]

    def position(self, function: Function, point: int) -> int:
        return point

    def close(self) -> None:
        super().close()
        # Continuations form cycles, through which the machine must not wait for the collector.
        vars(self._domain).clear()


class _Now(MachineStorage, Domain[Value]):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine.machine)
        self.position = 0
        self.frames: list[_Frame] = []
        self.results: list[Value] = []
        self._engine = engine
        self._prepared: dict[Function, tuple[Step, list[Value]]] = {}

    def locate(self) -> None:
        self.machine.state.locate(self.frames[-1].function.number, self.position)

    def get_local(self, slot: int) -> Value:
        return self.frames[-1].locals[slot]

    def set_local(self, slot: int, value: Value) -> None:
        self.frames[-1].locals[slot] = value

    def enter(self, probe: int, instructions: int) -> None:
        self.locate()
        self.machine.exploration.enter(probe, instructions)

    def label(self, widths: Sequence[int], k: Continuation[Value]) -> Continuation[Value]:
        return k

    def loop(self, widths: Sequence[int], k: Continuation[Value]) -> Continuation[Value]:
        return k

    def branch(self, condition: Value, probe: int, then: Step, otherwise: Step) -> Step:
        self.locate()
        return then if self.machine.exploration.branch(condition, probe) else otherwise

    def switch(self, index: Value, probe: int, table: Sequence[int], arms: Sequence[Step]) -> Step:
        self.locate()
        return arms[self.machine.exploration.choose_arm(index, probe, table)]

    def call(
        self,
        callee: Function | Value,
        type: FunctionType,
        arguments: list[Value],
        k: Continuation[Value],
    ) -> Step | None:
        caller, function = self.frames[-1], self._resolve(callee)
        caller.position = self.position
        if caller.depth + stack_cost(function) > self.machine.run.most_call_depth:
            self.trap_if(Value(1, 1), Trap.STACK_EXHAUSTED)
        return self.push(function, arguments, k)

    def tail_call(self, callee: Function | Value, arguments: list[Value]) -> Step | None:
        return self.push(self._resolve(callee), arguments, self.frames.pop().k)

    def return_(self, results: list[Value]) -> Step | None:
        self.results, k = results, self.frames.pop().k
        if k is None:
            return None
        self.position = self.frames[-1].position
        return k(results)

    def throw(self) -> Step | None:
        frames = self.frames
        for depth in reversed(range(len(frames) - 1)):
            if frames[depth].position in frames[depth].function.layout.calls_in_try:
                del frames[depth + 2 :]
                widths = widths_of(frames[-1].function.type.results)
                return self.return_([Value(width, 0) for width in widths])
        return super().throw()

    def serve_heap(self, headers: int, service: HeapService, first: Value, second: Value) -> Value:
        if service is not HeapService.RECORD_CALLS:
            return super().serve_heap(headers, service, first, second)
        calls = self._engine.frames(MOST_CALLS_RECORDED)  # The runtime does not have them.
        record = struct.pack("<I", len(calls)) + b"".join(
            struct.pack("<2I", *each) for each in calls
        )
        self.machine.accesses.write(
            self.frames[-1].function.instance.heap.objects, first.bits, record
        )
        return Value(32, 0)

    def push(
        self, function: Function, arguments: list[Value], k: Continuation[Value] | None
    ) -> Step | None:
        """The first step of the call. There is none for a host function: the run stops."""
        depth = stack_cost(function) + (self.frames[-1].depth if self.frames else 0)
        self.frames.append(_Frame(function, arguments, depth, k))
        self.position = 0
        if function.host:
            self.locate()
            return None
        if function not in self._prepared:
            self._engine.prepare(function)
            zeros = [Value(width, 0) for width in function.local_widths[len(arguments) :]]
            self._prepared[function] = Evaluator(self, function).start, zeros
        start, zeros = self._prepared[function]
        arguments += zeros
        return start

    def _resolve(self, callee: Function | Value) -> Function:
        return callee if isinstance(callee, Function) else self._engine.functions[callee.bits]
