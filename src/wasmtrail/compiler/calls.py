"""Each action as a call into the runtime, with constant arguments.

Baseline code consists of these calls. The other tiers make them for rare or large actions.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wasmtrail.compiler import abi
from wasmtrail.compiler.routine import Action, Kind, Label, Routine
from wasmtrail.runtime import Op


class Call(NamedTuple):
    name: str
    arguments: Sequence[int | str]
    """The arguments after the frame. A `str` is a symbol, whose address is passed."""
    targets: Sequence[Label] = ()
    """Where control may go next, one label for each arm."""
    arms: Sequence[int] = ()
    """For a switch, the arm that each index selects."""

    def as_ir(self, result: str = "void") -> str:
        """The call as an instruction of LLVM IR."""
        typed = (f"ptr @{each}" if type(each) is str else f"i64 {each}" for each in self.arguments)
        return f"call {result} @wasmtrail.{self.name}({', '.join(('ptr %frame', *typed))})"


def space(number: int) -> str:
    return f"wasmtrail.space.{number}"


def callee_slots(routine: Routine) -> int:
    """Where the callee's slots begin, counted as slots of this frame."""
    return len(routine.slot_widths) + abi.HEADER_SLOTS


def call_for(routine: Routine, action: Action, point: int) -> Call | None:
    """The call that carries out an action, or None if the action needs none."""
    kind, result = action.kind, action.result
    slot = (result.slot or 0) if result else 0
    operands = [operand.slot or 0 for operand in action.operands]
    if type(kind) is Op:
        assert result is not None
        return Call(kind._name_, (result.width, slot, *operands))
    return _CALLS[kind](routine, action, point, slot, *operands)


def calls_in(routine: Routine, point: int) -> list[Call]:
    """The baseline code of one block."""
    actions = routine.blocks[point].actions
    calls = [call for action in actions if (call := call_for(routine, action, point))]
    if actions[-1].kind is Kind.RETURN:
        calls[-1:-1] = _moves_of_return(routine, actions[-1])
    return calls


def _moves_of_return(routine: Routine, action: Action) -> list[Call]:
    """The moves that leave the results in the first slots."""
    moves = [(at, result.slot or 0) for at, result in enumerate(action.operands)]
    if len(moves) > 1:  # They go by way of the callee's slots, or one might overwrite another.
        spare = callee_slots(routine)
        moves = [(spare + at, slot) for at, slot in moves] + [(at, spare + at) for at, _ in moves]
    return [Call("move", move) for move in moves if move[0] != move[1]]


def _move(routine: Routine, action: Action, point: int, result: int, source: int) -> Call | None:
    return None if result == source else Call("move", (result, source))


def _access(name: str, action: Action, point: int, value: int, address: int) -> Call:
    number, offset = action.detail
    # The upper half of a vector may lie at an offset that needs more than 32 bits.
    return Call(name, (point, space(number), value, address, *divmod(offset, 1 << 32)))


def _load(routine: Routine, action: Action, point: int, result: int, address: int) -> Call:
    assert action.result is not None
    return _access(f"load{action.result.width}", action, point, result, address)


def _store(routine: Routine, action: Action, point: int, _: int, address: int, value: int) -> Call:
    return _access(f"store{action.operands[1].width}", action, point, value, address)


def _copy(routine: Routine, action: Action, point: int, _: int, address: int, *rest: int) -> Call:
    target, source = map(space, action.detail)
    return Call("copy", (point, target, address, source, *rest))


def _heap(routine: Routine, action: Action, point: int, *slots: int) -> Call:
    headers, service = action.detail
    return Call("heap", (point, space(headers), service.value, *slots))


def _call(routine: Routine, action: Action, point: int, _: int, *callee: int) -> Call:
    if callee:
        return Call("call_indirect", (point + 1, *callee))
    return Call("call", (point + 1, f"wasmtrail.function.{action.detail}"))


def _tail_call(routine: Routine, action: Action, point: int, _: int, *callee: int) -> Call:
    number, argument_count = action.detail
    if callee:
        return Call("tail_call_indirect", (*callee, argument_count))
    return Call("tail_call", (f"wasmtrail.function.{number}", argument_count))


def _jump(routine: Routine, action: Action, point: int, _: int) -> Call | None:
    return None if action.targets[0].point == point + 1 else Call("jump", (), action.targets)


def _switch(routine: Routine, action: Action, point: int, _: int, index: int) -> Call:
    probe, arms = action.detail
    return Call("choose_arm", (point, index, probe, len(arms)), action.targets, arms)


# Each function takes the routine, the action, its point, and the slots of result and operands.
_CALLS: dict[Kind | Op, Callable[..., Call | None]] = {
    Kind.MOVE: _move,
    Kind.CLEAR_LOCALS: lambda r, a, at, _: Call("clear_locals", (r.parameter_count,)),
    Kind.LOAD: _load,
    Kind.STORE: _store,
    Kind.FILL: lambda r, a, at, _, *slots: Call("fill", (at, space(a.detail), *slots)),
    Kind.COPY: _copy,
    Kind.SIZE: lambda r, a, at, result: Call("size", (space(a.detail), result)),
    Kind.RESIZE: lambda r, a, at, _, size: Call("resize", (space(a.detail), size)),
    Kind.PICK: lambda r, a, at, *slots: Call("pick", (at, *slots)),
    Kind.HEAP: _heap,
    Kind.TRAP_IF: lambda r, a, at, _, slot: Call("trap_if", (at, slot, a.detail.value)),
    Kind.ENTER: lambda r, a, at, _: Call("enter", a.detail),
    Kind.JOIN: lambda r, a, at, _: Call("join", (at,)),
    Kind.ARGUMENT: lambda r, a, at, _, slot: Call("move", (callee_slots(r) + a.detail, slot)),
    Kind.RESULT: lambda r, a, at, result: Call("move", (result, callee_slots(r) + a.detail)),
    Kind.LABEL: lambda *_: None,
    Kind.SAFEPOINT: lambda r, a, at, _: Call("safepoint", (at, a.detail)),
    Kind.CALL: _call,
    Kind.TAIL_CALL: _tail_call,
    Kind.JUMP: _jump,
    Kind.BRANCH: lambda r, a, at, _, slot: Call("branch", (at, slot, a.detail), a.targets),
    Kind.SWITCH: _switch,
    Kind.RETURN: lambda *_: Call("finish", ()),
    Kind.UNREACHABLE: lambda *_: Call("unreachable", ()),
}
