"""The definitional interpreter, in continuation-passing style.

A sequence of instructions is evaluated against a stack, a continuation `k` that runs when the
sequence ends, and a trail with one continuation for each enclosing label. None of the three
depends on the input, so when the domain emits code, none of them is left in that code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, Generic, NamedTuple

from wasmtrail.frontend.module import Expression, FunctionType, ValueType
from wasmtrail.runtime import Trap
from wasmtrail.semantics.accesses import ACCESSES, indirect_callee
from wasmtrail.semantics.algebra import V
from wasmtrail.semantics.domain import Continuation, Domain, Step, Storage
from wasmtrail.semantics.layout import distinct_targets
from wasmtrail.semantics.operators import OPERATORS
from wasmtrail.semantics.store import Function, Instance, widths_of
from wasmtrail.semantics.vectors import Vector

Stack = list[Any]
"""Of values and vectors; validation has settled which is where. A block starts a new one."""

Next = Callable[[Stack], Step | None]


class Trail(NamedTuple):
    innermost: Next
    outer: Trail | None

    def at(self, depths: Iterable[int]) -> list[Next]:
        """The continuations at these depths, which ascend."""
        found, trail, reached = [], self, 0
        for depth in depths:
            for _ in range(depth - reached):
                assert trail.outer is not None
                trail = trail.outer
            found.append(trail.innermost)
            reached = depth
        return found


def pop(stack: Stack, count: int) -> Stack:
    if not count:
        return []
    popped = stack[-count:]
    del stack[-count:]
    return popped


def flatten(operands: Stack) -> list[Any]:
    return [part for each in operands for part in (each if type(each) is Vector else (each,))]


def regroup(types: Sequence[ValueType], values: list[Any]) -> Stack:
    if len(types) == len(values):
        return values
    rest = iter(values)
    return [Vector(next(rest), next(rest)) if t is ValueType.V128 else next(rest) for t in types]


def compute(s: Storage[V], instance: Instance, name: str, immediates: Any, stack: Stack) -> None:
    """Evaluates an instruction that concerns neither control nor locals."""
    if name in OPERATORS:
        arity, apply = OPERATORS[name]
        result = apply(s, *pop(stack, arity), *immediates)
    else:
        arity, apply = ACCESSES[name]
        result = apply(s, instance, *pop(stack, arity), *immediates)
    if result is not None:
        stack.append(result)


def evaluate_constant(s: Storage[V], instance: Instance, expression: Expression) -> list[V]:
    stack: Stack = []
    for name, immediates, _ in expression[:-1]:
        compute(s, instance, name, immediates, stack)
    return flatten(stack)


class Evaluator(Generic[V]):
    """Evaluates one function in one domain."""

    def __init__(self, domain: Domain[V], function: Function) -> None:
        self._domain = domain
        self._instance = function.instance
        self._layout = function.layout
        local_types = function.type.params + function.layout.locals
        self._slots = [0, *accumulate(1 + (type is ValueType.V128) for type in local_types)]
        self._leave = self._taking(function.type.results, domain.return_)

    def start(self) -> Step | None:
        return self._sequence(0, [], self._leave, Trail(self._leave, None))

    def _sequence(self, at: int, stack: Stack, k: Next, trail: Trail) -> Step | None:
        domain, instructions = self._domain, self._layout.instructions
        if run := self._layout.runs.get(at):
            domain.enter(*run)
        while True:
            name, immediates, _ = instructions[at]
            domain.position = at
            if name in _CONTROL:
                return _CONTROL[name](self, at, stack, k, trail, *immediates)
            if name in _LOCALS:
                _LOCALS[name](self, stack, *immediates)
            else:
                compute(domain, self._instance, name, immediates, stack)
            at += 1

    def _local_get(self, stack: Stack, index: int) -> None:
        get, slot = self._domain.get_local, self._slots[index]
        is_vector = self._slots[index + 1] - slot == 2
        stack.append(Vector(get(slot), get(slot + 1)) if is_vector else get(slot))

    def _local_set(self, stack: Stack, index: int) -> None:
        value, slot = stack.pop(), self._slots[index]
        if type(value) is Vector:
            self._domain.set_local(slot, value.low)
            self._domain.set_local(slot + 1, value.high)
        else:
            self._domain.set_local(slot, value)

    def _local_tee(self, stack: Stack, index: int) -> None:
        stack.append(stack[-1])
        self._local_set(stack, index)

    @staticmethod
    def _taking(types: Sequence[ValueType], k: Continuation[V]) -> Next:
        """Gives `k` the operands of these types from the top of the stack, and drops the rest."""
        return lambda stack: k(flatten(stack[-len(types) :]) if types else [])

    def _resuming(
        self, at: int, below: Stack, types: Sequence[ValueType], k: Next, trail: Trail
    ) -> Continuation[V]:
        """Goes on at `at`, with values of these types pushed on `below`."""
        return lambda values: partial(self._sequence, at, below + regroup(types, values), k, trail)

    def _exit(self, at: int, below: Stack, type: FunctionType, k: Next, trail: Trail) -> Next:
        after = self._resuming(self._layout.ends[at] + 1, below, type.results, k, trail)
        return self._taking(type.results, self._domain.label(widths_of(type.results), after))

    def _block(self, at: int, stack: Stack, k: Next, trail: Trail, type: FunctionType) -> Step:
        arguments = pop(stack, len(type.params))
        leave = self._exit(at, stack, type, k, trail)
        return partial(self._sequence, at + 1, arguments, leave, Trail(leave, trail))

    def _loop(
        self, at: int, stack: Stack, k: Next, trail: Trail, type: FunctionType
    ) -> Step | None:
        arguments = pop(stack, len(type.params))
        after = self._resuming(self._layout.ends[at] + 1, stack, type.results, k, trail)
        leave = self._taking(type.results, after)

        def body(values: list[V]) -> Step | None:
            return self._resuming(at + 1, [], type.params, leave, Trail(again, trail))(values)

        again = self._taking(type.params, self._domain.loop(widths_of(type.params), body))
        return again(arguments)

    def _if(self, at: int, stack: Stack, k: Next, trail: Trail, type: FunctionType) -> Step | None:
        condition, arguments = stack.pop(), pop(stack, len(type.params))
        leave = self._exit(at, stack, type, k, trail)
        inner, middle = Trail(leave, trail), self._layout.elses.get(at)
        then = partial(self._sequence, at + 1, arguments.copy(), leave, inner)
        otherwise = (
            partial(leave, arguments)
            if middle is None
            else partial(self._sequence, middle + 1, arguments, leave, inner)
        )
        return self._domain.branch(condition, self._layout.arms[at].start, then, otherwise)

    def _end(self, at: int, stack: Stack, k: Next, trail: Trail) -> Step | None:
        return k(stack)

    def _br(self, at: int, stack: Stack, k: Next, trail: Trail, depth: int) -> Step | None:
        return trail.at([depth])[0](stack)

    def _br_if(self, at: int, stack: Stack, k: Next, trail: Trail, depth: int) -> Step | None:
        condition = stack.pop()
        then = partial(trail.at([depth])[0], stack.copy())
        otherwise = partial(self._sequence, at + 1, stack, k, trail)
        return self._domain.branch(condition, self._layout.arms[at].start, then, otherwise)

    def _br_table(
        self, at: int, stack: Stack, k: Next, trail: Trail, labels: Sequence[int], default: int
    ) -> Step | None:
        index, depths = stack.pop(), distinct_targets(labels, default)
        arm_of = {depth: arm for arm, depth in enumerate(depths)}
        table = [arm_of[depth] for depth in (*labels, default)]
        arms = [partial(target, stack) for target in trail.at(depths)]
        return self._domain.switch(index, self._layout.arms[at].start, table, arms)

    def _return(self, at: int, stack: Stack, k: Next, trail: Trail) -> Step | None:
        return self._leave(stack)

    def _unreachable(self, at: int, stack: Stack, k: Next, trail: Trail) -> None:
        self._domain.trap_if(self._domain.const(1, 1), Trap.UNREACHABLE)

    def _call(self, at: int, stack: Stack, k: Next, trail: Trail, *target: Any) -> Step | None:
        callee, type, arguments = self._resolve(stack, *target)
        after = self._resuming(at + 1, stack, type.results, k, trail)
        if isinstance(callee, Function) and callee.host and callee.is_inline:
            return after(list(callee.host(self._domain, arguments)))
        return self._domain.call(callee, type, arguments, after)

    def _return_call(
        self, at: int, stack: Stack, k: Next, trail: Trail, *target: Any
    ) -> Step | None:
        callee, _, arguments = self._resolve(stack, *target)
        return self._domain.tail_call(callee, arguments)

    def _resolve(
        self, stack: Stack, target: int | FunctionType, table: int = 0
    ) -> tuple[Function | V, FunctionType, list[V]]:
        """The callee of a direct or an indirect call, its type and its arguments."""
        callee: Function | V
        if isinstance(target, int):
            callee = self._instance.functions[target]
            type = callee.type
        else:
            type = target
            callee = indirect_callee(self._domain, self._instance, stack.pop(), type, table)
        return callee, type, flatten(pop(stack, len(type.params)))


_LOCALS: dict[str, Callable[..., None]] = {
    "local.get": Evaluator._local_get,
    "local.set": Evaluator._local_set,
    "local.tee": Evaluator._local_tee,
}

_CONTROL: dict[str, Callable[..., Step | None]] = {
    "block": Evaluator._block,
    "loop": Evaluator._loop,
    "if": Evaluator._if,
    "else": Evaluator._end,
    "end": Evaluator._end,
    "br": Evaluator._br,
    "br_if": Evaluator._br_if,
    "br_table": Evaluator._br_table,
    "return": Evaluator._return,
    "unreachable": Evaluator._unreachable,
    "call": Evaluator._call,
    "call_indirect": Evaluator._call,
    "return_call": Evaluator._return_call,
    "return_call_indirect": Evaluator._return_call,
}
