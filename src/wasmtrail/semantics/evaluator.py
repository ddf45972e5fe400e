"""The definitional interpreter, in continuation-passing style.

A sequence of instructions is evaluated against a stack, a continuation `k` that runs when the
sequence ends, and a trail with one continuation for each enclosing label. The trail also has the
continuation that an exception takes. None of these depends on the input, so when the domain emits
code, none of them is left in that code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, Generic, NamedTuple

from wasmtrail.frontend.module import Catch, Expression, FunctionType, ValueType
from wasmtrail.frontend.references import Reference
from wasmtrail.runtime import Trap
from wasmtrail.semantics.accesses import ACCESSES, indirect_callee
from wasmtrail.semantics.algebra import V
from wasmtrail.semantics.domain import Continuation, Domain, Step, Storage
from wasmtrail.semantics.heap import casts, exceptions
from wasmtrail.semantics.heap.objects import CONSTRUCTORS, not_null
from wasmtrail.semantics.heap.roots import roots_of
from wasmtrail.semantics.layout import distinct_targets
from wasmtrail.semantics.operators import OPERATORS
from wasmtrail.semantics.stack import WRAPPED, Ref, Stack, flatten, group, pop, regroup
from wasmtrail.semantics.store import Function, Instance, Tag, widths_of
from wasmtrail.semantics.vectors import Vector

Next = Callable[[Stack], Step | None]
Clause = tuple[int | None, Callable[[Stack, Ref[Any]], Step | None]]
"""The tag that it catches, or None for all, and what takes the payload and the exception."""


class Trail(NamedTuple):
    innermost: Next
    outer: Trail | None
    handler: Step
    """Where an exception in flight goes."""
    held: int
    """How many references wait below the enclosing blocks."""

    def outward(self, depth: int) -> Trail:
        trail = self
        for _ in range(depth):
            assert trail.outer is not None
            trail = trail.outer
        return trail

    def at(self, depths: Iterable[int]) -> list[Next]:
        """The continuations at these depths, which ascend."""
        found, trail, reached = [], self, 0
        for depth in depths:
            trail, reached = trail.outward(depth - reached), depth
            found.append(trail.innermost)
        return found


def compute(s: Storage[V], instance: Instance, name: str, immediates: Any, stack: Stack) -> None:
    """Evaluates an instruction that concerns neither control nor locals."""
    if name in OPERATORS:
        arity, apply = OPERATORS[name]
        result = apply(s, *pop(stack, arity), *immediates)
    elif name in ACCESSES:
        arity, apply = ACCESSES[name]
        result = apply(s, instance, *pop(stack, arity), *immediates)
    else:
        count, apply = CONSTRUCTORS[name]
        result = apply(s, instance, pop(stack, count(*immediates)), *immediates)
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
        types = function.local_types
        self._wrapped = {index: type for index, type in enumerate(types) if type in WRAPPED}
        self._first_caught = len(function.type.params) + len(function.layout.locals)
        self._slots = [0, *accumulate(1 + (type is ValueType.V128) for type in types)]
        self._roots = roots_of(domain, function, self._slots)
        self._leave = self._taking(function.type.results, self._return_values)
        self._trail = Trail(self._leave, None, domain.throw, 0)

    def start(self) -> Step | None:
        self._roots.enter()
        return self._sequence(0, [], self._leave, self._trail)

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
        if index not in self._wrapped:
            stack.append(get(slot))
        else:
            stack.append(
                group(self._wrapped[index], *map(get, range(slot, self._slots[index + 1])))
            )

    def _local_set(self, stack: Stack, index: int) -> None:
        value, slot = stack.pop(), self._slots[index]
        if type(value) is Vector:
            self._domain.set_local(slot, value.low)
            self._domain.set_local(slot + 1, value.high)
        elif type(value) is Ref:
            self._domain.set_local(slot, value.bits)
            self._roots.set_local(index, value.bits)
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

    def _within(self, trail: Trail, below: Stack, label: Next) -> Trail:
        return Trail(label, trail, trail.handler, self._roots.hold(trail.held, below))

    # Blocks and branches

    def _block(self, at: int, stack: Stack, k: Next, trail: Trail, type: FunctionType) -> Step:
        arguments = pop(stack, len(type.params))
        leave = self._exit(at, stack, type, k, trail)
        return partial(self._sequence, at + 1, arguments, leave, self._within(trail, stack, leave))

    def _loop(
        self, at: int, stack: Stack, k: Next, trail: Trail, type: FunctionType
    ) -> Step | None:
        arguments = pop(stack, len(type.params))
        after = self._resuming(self._layout.ends[at] + 1, stack, type.results, k, trail)
        leave = self._taking(type.results, after)

        def body(values: list[V]) -> Step | None:
            operands = regroup(type.params, values)
            if at in self._layout.allocating:
                self._roots.collect(inner.held, operands)
            return partial(self._sequence, at + 1, operands, leave, inner)

        again = self._taking(type.params, self._domain.loop(widths_of(type.params), body))
        inner = self._within(trail, stack, again)
        return again(arguments)

    def _if(self, at: int, stack: Stack, k: Next, trail: Trail, type: FunctionType) -> Step | None:
        condition, arguments = stack.pop(), pop(stack, len(type.params))
        leave = self._exit(at, stack, type, k, trail)
        inner, middle = self._within(trail, stack, leave), self._layout.elses.get(at)
        then = partial(self._sequence, at + 1, arguments.copy(), leave, inner)
        otherwise = (
            partial(leave, arguments)
            if middle is None
            else partial(self._sequence, middle + 1, arguments, leave, inner)
        )
        return self._domain.branch(condition, self._layout.arms[at].start, then, otherwise)

    def _end(self, at: int, stack: Stack, k: Next, trail: Trail, *_: int) -> Step | None:
        return k(stack)

    def _br(self, at: int, stack: Stack, k: Next, trail: Trail, depth: int) -> Step | None:
        return trail.outward(depth).innermost(stack)

    def _either(
        self, at: int, stack: Stack, k: Next, trail: Trail, depth: int, condition: V, taken: Stack
    ) -> Step | None:
        """Branches with the stack `taken` if the condition holds, and else goes on with `stack`."""
        then = partial(trail.outward(depth).innermost, taken)
        otherwise = partial(self._sequence, at + 1, stack, k, trail)
        return self._domain.branch(condition, self._layout.arms[at].start, then, otherwise)

    def _br_if(self, at: int, stack: Stack, k: Next, trail: Trail, depth: int) -> Step | None:
        condition = stack.pop()
        return self._either(at, stack, k, trail, depth, condition, stack.copy())

    def _br_on_null(self, at: int, stack: Stack, k: Next, trail: Trail, depth: int) -> Step | None:
        is_null = self._domain.equal(stack[-1].bits, 0)
        return self._either(at, stack, k, trail, depth, is_null, stack[:-1])

    def _br_on_non_null(
        self, at: int, stack: Stack, k: Next, trail: Trail, depth: int
    ) -> Step | None:
        return self._either(at, stack[:-1], k, trail, depth, stack[-1].bits, stack)

    def _br_on_cast(
        self,
        at: int,
        stack: Stack,
        k: Next,
        trail: Trail,
        depth: int,
        _: Reference,
        type: Reference,
        *,
        fail: bool = False,
    ) -> Step | None:
        holds, stack[-1] = casts.test(self._domain, self._instance, stack[-1], type)
        condition = self._domain.not_(holds) if fail else holds
        return self._either(at, stack, k, trail, depth, condition, stack.copy())

    def _br_table(
        self, at: int, stack: Stack, k: Next, trail: Trail, labels: Sequence[int], default: int
    ) -> Step | None:
        index, depths = stack.pop(), distinct_targets(labels, default)
        arm_of = {depth: arm for arm, depth in enumerate(depths)}
        table = [arm_of[depth] for depth in (*labels, default)]
        arms = [partial(target, stack) for target in trail.at(depths)]
        return self._domain.switch(index, self._layout.arms[at].start, table, arms)

    def _unreachable(self, at: int, stack: Stack, k: Next, trail: Trail) -> None:
        self._domain.trap_if(self._domain.const(1, 1), Trap.UNREACHABLE)

    # Calls

    def _return(self, at: int, stack: Stack, k: Next, trail: Trail) -> Step | None:
        return self._leave(stack)

    def _return_values(self, results: list[V]) -> Step | None:
        self._roots.leave()
        return self._domain.return_(results)

    def _call(self, at: int, stack: Stack, k: Next, trail: Trail, *target: Any) -> Step | None:
        domain = self._domain
        callee, type, arguments = self._resolve(stack, *target)
        after = self._resuming(at + 1, stack, type.results, k, trail)
        if isinstance(callee, Function) and callee.host and callee.is_inline:
            return after(list(callee.host(domain, arguments)))
        held, probe = self._roots.hold(trail.held, stack), self._layout.calls_in_try.get(at)
        if held:
            self._roots.expose(held)

        def returned(results: list[V]) -> Step | None:
            if held:
                self._roots.expose(0)
            if probe is None:
                return after(results)
            in_flight = exceptions.thrown(domain, self._instance)
            return domain.branch(in_flight, probe, trail.handler, partial(after, results))

        return domain.call(callee, type, arguments, returned)

    def _return_call(
        self, at: int, stack: Stack, k: Next, trail: Trail, *target: Any
    ) -> Step | None:
        callee, _, arguments = self._resolve(stack, *target)
        self._roots.leave()
        return self._domain.tail_call(callee, arguments)

    def _resolve(
        self, stack: Stack, target: int | FunctionType, table: int | None = None
    ) -> tuple[Function | V, FunctionType, list[V]]:
        """The callee of any kind of call, its type and its arguments."""
        domain = self._domain
        callee: Function | V
        if isinstance(target, int):
            callee = self._instance.functions[target]
            target = callee.type
        elif table is None:
            callee = domain.sub(domain.pick(not_null(domain, stack.pop())), 1)
        else:
            callee = indirect_callee(domain, self._instance, stack.pop(), target, table)
        return callee, target, flatten(pop(stack, len(target.params)))

    # Exceptions

    def _throw(self, at: int, stack: Stack, k: Next, trail: Trail, index: int) -> Step:
        tag = self._instance.tags[index]
        exceptions.throw_new(self._domain, self._instance, tag, pop(stack, len(tag.type.fields)))
        return trail.handler

    def _throw_ref(self, at: int, stack: Stack, k: Next, trail: Trail) -> Step:
        exceptions.throw_again(self._domain, self._instance, stack.pop())
        return trail.handler

    def _handler(self, at: int, clauses: Sequence[Clause], otherwise: Step) -> Step:
        """The continuation that offers the exception in flight to each clause in turn."""
        domain, instance = self._domain, self._instance

        def take(tag: Tag | None, go: Callable[[Stack, Ref[V]], Step | None]) -> Step | None:
            return go(*exceptions.catch(domain, instance, tag))

        def dispatch(_: list[V]) -> Step | None:
            domain.position = at
            self._roots.expose(0)
            tags = [None if index is None else instance.tags[index] for index, _ in clauses]
            arms: list[Step] = [
                partial(take, tag, go) for tag, (_, go) in zip(tags, clauses, strict=True)
            ]
            if tags[0] is None:
                return arms[0]
            table, arm = list(range(len(arms) + 1)), exceptions.first_match(domain, instance, tags)
            return domain.switch(arm, self._layout.handlers[at], table, [*arms, otherwise])

        return partial(domain.label([], dispatch), []) if clauses else otherwise

    def _try_table(
        self,
        at: int,
        stack: Stack,
        k: Next,
        trail: Trail,
        type: FunctionType,
        catches: Sequence[Catch],
    ) -> Step:
        def branch(catch: Catch, payload: Stack, exception: Ref[V]) -> Step | None:
            return trail.outward(catch.label).innermost(
                payload + [exception] * catch.keeps_exception
            )

        arguments = pop(stack, len(type.params))
        leave = self._exit(at, stack, type, k, trail)
        clauses = [(catch.tag, partial(branch, catch)) for catch in catches]
        handler = self._handler(at, clauses, trail.handler)
        inner = self._within(trail, stack, leave)._replace(handler=handler)
        return partial(self._sequence, at + 1, arguments, leave, inner)

    def _try(self, at: int, stack: Stack, k: Next, trail: Trail, type: FunctionType) -> Step:
        """The legacy form, whose clauses have bodies of their own."""
        layout, arguments = self._layout, pop(stack, len(type.params))
        leave = self._exit(at, stack, type, k, trail)
        inner = self._within(trail, stack, leave)

        def body(start: int, payload: Stack, exception: Ref[V]) -> Step:
            if at in layout.caught:
                self._local_set([exception], self._first_caught + layout.caught[at])
            return partial(self._sequence, start + 1, payload, leave, inner)

        clauses = [
            (next(iter(layout.instructions[start].immediates), None), partial(body, start))
            for start in layout.catches.get(at, ())
        ]
        closer, immediates, _ = layout.instructions[layout.ends[at]]
        outer = trail.outward(*immediates) if closer == "delegate" else trail
        handler = self._handler(at, clauses, outer.handler)
        return partial(self._sequence, at + 1, arguments, leave, inner._replace(handler=handler))

    def _rethrow(self, at: int, stack: Stack, k: Next, trail: Trail, _: int) -> Step:
        self._local_get(stack, self._first_caught + self._layout.caught[at])
        return self._throw_ref(at, stack, k, trail)


_LOCALS: dict[str, Callable[..., None]] = {
    "local.get": Evaluator._local_get,
    "local.set": Evaluator._local_set,
    "local.tee": Evaluator._local_tee,
}

_CONTROL: dict[str, Callable[..., Step | None]] = {
    "block": Evaluator._block,
    "loop": Evaluator._loop,
    "if": Evaluator._if,
    **dict.fromkeys(("else", "end", "catch", "catch_all", "delegate"), Evaluator._end),
    "br": Evaluator._br,
    "br_if": Evaluator._br_if,
    "br_on_null": Evaluator._br_on_null,
    "br_on_non_null": Evaluator._br_on_non_null,
    "br_on_cast": Evaluator._br_on_cast,
    "br_on_cast_fail": partial(Evaluator._br_on_cast, fail=True),
    "br_table": Evaluator._br_table,
    "unreachable": Evaluator._unreachable,
    "return": Evaluator._return,
    **dict.fromkeys(("call", "call_indirect", "call_ref"), Evaluator._call),
    **dict.fromkeys(
        ("return_call", "return_call_indirect", "return_call_ref"), Evaluator._return_call
    ),
    "throw": Evaluator._throw,
    "throw_ref": Evaluator._throw_ref,
    "try_table": Evaluator._try_table,
    "try": Evaluator._try,
    "rethrow": Evaluator._rethrow,
}
