"""Each action that does not transfer control, as calls of the runtime's entry points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wasmtrail.compiler import abi
from wasmtrail.compiler.routine import Action, Kind, Routine
from wasmtrail.runtime import Op


class Call(NamedTuple):
    name: str
    arguments: Sequence[int | str]
    """Those after the frame. A `str` is a symbol, whose address is passed."""


def space(number: int) -> str:
    return f"wasmtrail.space.{number}"


def callee_slots(routine: Routine) -> int:
    """Where the callee's slots begin, counted as slots of this frame."""
    return len(routine.slot_widths) + abi.HEADER_SLOTS


def slots_of(action: Action) -> list[int]:
    return [operand.slot or 0 for operand in action.operands]


def call_for(routine: Routine, action: Action, point: int) -> Call | None:
    """None if there is nothing to do."""
    kind, result = action.kind, action.result
    slot = (result.slot or 0) if result else 0
    if type(kind) is Op:
        assert result is not None
        return Call(kind._name_, (result.width, slot, *slots_of(action)))
    return _CALLS[kind](routine, action, point, slot, *slots_of(action))


def moves_of_return(routine: Routine, results: Sequence[int]) -> list[Call]:
    moves = list(enumerate(results))
    if len(results) > 1:  # By way of the callee's slots, or one might overwrite another.
        spare = callee_slots(routine)
        moves = [(spare + at, slot) for at, slot in moves] + [(at, spare + at) for at, _ in moves]
    return [Call("move", move) for move in moves if move[0] != move[1]]


def _move(routine: Routine, action: Action, point: int, result: int, source: int) -> Call | None:
    return None if result == source else Call("move", (result, source))


def _load(routine: Routine, action: Action, point: int, result: int, address: int) -> Call:
    assert action.result is not None
    number, offset = action.detail
    return Call(f"load{action.result.width}", (point, space(number), result, address, offset))


def _store(routine: Routine, action: Action, point: int, _: int, address: int, value: int) -> Call:
    number, offset = action.detail
    return Call(f"store{action.operands[1].width}", (point, space(number), value, address, offset))


def _copy(routine: Routine, action: Action, point: int, _: int, address: int, *rest: int) -> Call:
    target, source = map(space, action.detail)
    return Call("copy", (point, target, address, source, *rest))


def _heap(routine: Routine, action: Action, point: int, *slots: int) -> Call:
    headers, service = action.detail
    return Call("heap", (point, space(headers), service.value, *slots))


# Each takes the routine, the action, its point, and the slots of its result and its operands.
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
    Kind.LABEL: lambda r, a, at, _: None,
}
