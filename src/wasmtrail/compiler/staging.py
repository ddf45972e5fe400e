"""The domain in which evaluating an instruction records the actions that will carry it out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from wasmtrail.compiler.routine import Action, Kind, Label, Register, Routine
from wasmtrail.compiler.scheduling import schedule
from wasmtrail.frontend.module import FunctionType
from wasmtrail.runtime import HeapService, Op, Trap, fold
from wasmtrail.semantics.domain import Continuation, Domain, Step
from wasmtrail.semantics.evaluator import Evaluator
from wasmtrail.semantics.store import Function, widths_of

_MOVE = Kind.MOVE  # Python looks members up slowly, and a third of all actions are these.


def stage(function: Function) -> Routine:
    locals_ = [Register(width, is_variable=True) for width in function.local_widths]
    domain = _StagingDomain(locals_)
    parameters, results = function.parameter_count, len(widths_of(function.type.results))
    actions = domain.record(Evaluator(domain, function).start, len(locals_) > parameters)
    return schedule(actions, locals_, parameters, results)


class _StagingDomain(Domain[Register]):
    def __init__(self, locals_: Sequence[Register]) -> None:
        self.position = 0
        self._locals = locals_
        self._actions: list[Action] = []
        self._constants: dict[tuple[int, int], Register] = {}
        # Labels whose code is still to be staged, innermost last, which keeps the program's order.
        self._pending: list[tuple[Label, Step]] = []
        self._stretch = 0  # Counts the stretches of code that control enters only at the top.
        self._safepoints = 0

    def record(self, start: Step, has_locals: bool) -> list[Action]:
        self._safepoint()
        if has_locals:
            self._emit(Kind.CLEAR_LOCALS)
        step: Step | None = start
        while step or self._pending:
            step = step() if step else self._take_pending()
        self._emit(Kind.UNREACHABLE)
        return self._actions

    def _take_pending(self) -> Step | None:
        label, step = self._pending.pop()
        if not label.jumps:
            return None
        last = self._actions[-1]
        if label.jumps == 1 and last.kind is Kind.JUMP and last.targets[0] is label:
            self._actions.pop()
        else:
            self._emit(Kind.UNREACHABLE)  # `schedule` drops this, unless a trap came before it.
            self._place(label)
        return step

    def _emit(self, kind: Kind | Op, *operands: Register, detail: Any = None) -> Action:
        for operand in operands:
            if operand.copy_of:
                operands = tuple(map(self._source, operands))
                break
        action = Action(kind, None, operands, detail, self.position)
        self._actions.append(action)
        return action

    def _define(
        self, kind: Kind | Op, width: int, *operands: Register, detail: Any = None
    ) -> Register:
        result = self._emit(kind, *operands, detail=detail).result = Register(width)
        return result

    def _place(self, label: Label) -> None:
        self._emit(Kind.LABEL, detail=label)
        self._stretch += 1

    def _safepoint(self) -> None:
        self._emit(Kind.SAFEPOINT, detail=self._safepoints)
        self._safepoints += 1

    # Reading a variable copies it. The copy goes unused, and is dropped, unless the variable may
    # have changed by the time the value is needed.

    def _source(self, value: Register) -> Register:
        if value.copy_of:
            variable, version, stretch = value.copy_of
            if variable.version == version and stretch == self._stretch:
                return variable
        return value

    def _read(self, variable: Register, copy: Register | None = None) -> Register:
        copy = copy or Register(variable.width)
        self._actions.append(Action(_MOVE, copy, (variable,), None, self.position))
        copy.copy_of = (variable, variable.version, self._stretch)
        return copy

    def _write(self, variable: Register, value: Register) -> None:
        producer = self._actions[-1]
        if producer.result is value:
            producer.result = variable
            variable.version += 1
            self._read(variable, value)
        else:
            self._emit(Kind.MOVE, value).result = variable
            variable.version += 1

    def get_local(self, slot: int) -> Register:
        return self._read(self._locals[slot])

    def set_local(self, slot: int, value: Register) -> None:
        self._write(self._locals[slot], value)

    # Values

    def const(self, width: int, bits: int) -> Register:
        key = (width, bits & ((1 << width) - 1))
        if key not in self._constants:
            self._constants[key] = Register(*key)
        return self._constants[key]

    def apply(self, op: Op, width: int, *operands: Register) -> Register:
        first, last = operands[0], operands[-1]
        if first.bits is not None and all(each.bits is not None for each in operands):
            a, b, c = [each.bits or 0 for each in operands] + [0] * (3 - len(operands))
            return self.const(width, fold(op, width, first.width, a, b, c))
        if op is Op.AND and last.bits == 0:
            return last
        if op is Op.EQ and last.bits == 0 and first.narrow:
            operands = (first.narrow, self.const(first.narrow.width, 0))
        elif op is Op.SELECT:
            operands = (first.narrow or first, *operands[1:])
        result = self._define(op, width, *operands)
        if op is Op.EXTEND_U and first.width == 1:
            result.narrow = first
        return result

    def trap_if(self, condition: Register, trap: Trap) -> None:
        if condition.bits != 0:
            self._emit(Kind.TRAP_IF, condition.narrow or condition, detail=trap)

    def pick(self, value: Register) -> Register:
        return value if value.bits is not None else self._define(Kind.PICK, value.width, value)

    # Spaces

    def load(self, space: int, address: Register, offset: int, width: int) -> Register:
        return self._define(Kind.LOAD, width, address, detail=(space, offset))

    def store(self, space: int, address: Register, offset: int, value: Register) -> None:
        self._emit(Kind.STORE, address, value, detail=(space, offset))

    def fill(self, space: int, address: Register, pattern: Register, length: Register) -> None:
        self._emit(Kind.FILL, address, pattern, length, detail=space)

    def copy(
        self, space: int, address: Register, source: int, origin: Register, length: Register
    ) -> None:
        self._emit(Kind.COPY, address, origin, length, detail=(space, source))

    def size(self, space: int) -> Register:
        return self._define(Kind.SIZE, 64, detail=space)

    def resize(self, space: int, size: Register) -> None:
        self._emit(Kind.RESIZE, size, detail=space)

    def serve_heap(
        self, headers: int, service: HeapService, first: Register, second: Register
    ) -> Register:
        return self._define(Kind.HEAP, 32, first, second, detail=(headers, service))

    # Control

    def enter(self, probe: int, instructions: int) -> None:
        self._emit(Kind.ENTER, detail=(probe, instructions))

    def _jump(self, label: Label, parameters: Sequence[Register], values: list[Register]) -> None:
        for parameter, value in zip(parameters, values, strict=True):
            self._write(parameter, value)
        self._emit(Kind.JUMP).targets = [label]
        label.jumps += 1

    def label(self, widths: Sequence[int], k: Continuation[Register]) -> Continuation[Register]:
        label, parameters = Label(), [Register(width, is_variable=True) for width in widths]
        self._pending.append((label, lambda: k([self._read(each) for each in parameters])))
        return lambda values: self._jump(label, parameters, values)

    def loop(self, widths: Sequence[int], k: Continuation[Register]) -> Continuation[Register]:
        label, parameters = Label(), [Register(width, is_variable=True) for width in widths]

        def jump(values: list[Register]) -> Step | None:
            self._jump(label, parameters, values)
            if label.jumps > 1:
                return None
            self._place(label)
            self._safepoint()
            return k([self._read(each) for each in parameters])

        return jump

    def _fork(self, kind: Kind, operand: Register, detail: Any, arms: Sequence[Step]) -> None:
        labels = self._emit(kind, operand, detail=detail).targets = [Label() for _ in arms]
        for label, arm in zip(reversed(labels), reversed(arms), strict=True):
            label.jumps = 1
            self._pending.append((label, arm))

    def branch(self, condition: Register, probe: int, then: Step, otherwise: Step) -> None:
        self._fork(Kind.BRANCH, condition.narrow or condition, probe, (then, otherwise))

    def switch(
        self, index: Register, probe: int, table: Sequence[int], arms: Sequence[Step]
    ) -> None:
        self._fork(Kind.SWITCH, index, (probe, table), arms)

    def _pass(self, callee: Function | Register, arguments: list[Register]) -> tuple[Any, ...]:
        """Returns the callee's number if that is known, and then the operands of the call."""
        for slot, argument in enumerate(arguments):
            self._emit(Kind.ARGUMENT, argument, detail=slot)
        return (callee.number,) if isinstance(callee, Function) else (None, callee)

    def call(
        self,
        callee: Function | Register,
        type: FunctionType,
        arguments: list[Register],
        k: Continuation[Register],
    ) -> Step | None:
        number, *operands = self._pass(callee, arguments)
        self._emit(Kind.CALL, *operands, detail=number)
        widths = widths_of(type.results)
        return k([self._define(Kind.RESULT, width, detail=at) for at, width in enumerate(widths)])

    def tail_call(self, callee: Function | Register, arguments: list[Register]) -> None:
        number, *operands = self._pass(callee, arguments)
        self._emit(Kind.TAIL_CALL, *operands, detail=(number, len(arguments)))

    def return_(self, results: list[Register]) -> None:
        self._emit(Kind.RETURN, *results)
