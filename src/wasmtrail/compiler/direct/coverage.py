"""The coverage tier: the fuzzer's code for numbers, which counts each arm in its calling context.

It tests the access cache as the optimised tier does. It never meets a term, so it needs no baseline
code to fall back on.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wasmtrail.compiler import abi
from wasmtrail.compiler.calls import call_for, space
from wasmtrail.compiler.direct import accesses, control
from wasmtrail.compiler.direct import assembler as x86
from wasmtrail.compiler.direct.assembler import RAX, RCX, RDX, Assembler
from wasmtrail.compiler.direct.emitter import (
    ACCESS_CACHE,
    BYTES,
    CONTEXT,
    LIMITS,
    Emitter,
    Surroundings,
)
from wasmtrail.compiler.direct.primitives import PRIMITIVES, on_condition
from wasmtrail.compiler.direct.slots import (
    FRAME,
    REGISTERS,
    Condition,
    Constant,
    Held,
    Slots,
    in_frame,
)
from wasmtrail.compiler.liveness import slots_in
from wasmtrail.compiler.routine import Action, Kind, Register, Routine
from wasmtrail.runtime import Op, fold

_BODY, _DISPATCH, _NOWHERE = ("body",), ("dispatch",), ("nowhere",)
_CALLEE_SAVED = (FRAME, LIMITS, x86.R12, CONTEXT, ACCESS_CACHE, BYTES)
_TAKES_A_CONDITION = (Kind.BRANCH, Kind.TRAP_IF, Op.SELECT)


class CoverageCode(NamedTuple):
    assembler: Assembler
    body: int
    """The offset at which other coverage code calls it. The runtime enters at offset zero."""
    links: int
    """The number of its call sites that keep a link from the caller's context to the callee's."""


def assemble_with_coverage(
    routine: Routine, results: Sequence[int], around: Surroundings
) -> CoverageCode:
    """`results` are the widths of the function's results."""
    e = Emitter(routine, around)
    _entries(e, results)
    falls_in = True
    for point, block in enumerate(routine.blocks):
        if _begin_block(e, point, falls_in):
            _render_block(e, block.actions)
            falls_in = not block.actions[-1].targets and point + 1 in routine.successors(point)
        else:
            falls_in = False
    for emit in e.later:
        emit()
    return CoverageCode(e.a, e.a.places[_BODY], e.links)


def _entries(e: Emitter, results: Sequence[int]) -> None:
    a, memory = e.a, e.surroundings.memory
    for register in _CALLEE_SAVED[:-1]:
        a.push(register)
    a.move(FRAME, x86.RDI)
    a.call_runtime("counters_of")
    a.push(_CALLEE_SAVED[-1])  # Pushed late, to align the stack for that call and for the body.
    a.move(CONTEXT, RAX)
    a.set(LIMITS, "wasmtrail.fuel.0")
    a.set(ACCESS_CACHE, f"wasmtrail.access_cache.{memory}")
    a.set(BYTES, f"wasmtrail.bytes.{memory}")
    a.load(32, RAX, (FRAME, None, abi.FRAME_POINT))
    a.call(_DISPATCH)
    for slot, width in enumerate(results):
        e.slots.tag(slot, width)
    for register in reversed(_CALLEE_SAVED):
        a.pop(register)
    a.set(RAX, 0)
    a.return_()

    def dispatch() -> None:
        a.place(_DISPATCH)
        points = range(1, len(e.routine.blocks))
        a.jump_among([_BODY, *(at if at in e.resumable else _NOWHERE for at in points)])
        a.place(_NOWHERE)
        a.unreachable()

    e.later.append(dispatch)
    a.emit(b"\xcc" * (-len(a.code) % 16))
    a.place(_BODY)
    a.move(RAX, (CONTEXT, None, abi.CONTEXT_TOUCHED))
    a.store_constant(8, (RAX, None, 0), 1)
    if e.surroundings.compares_strings:
        a.call_runtime("note_strings", space(memory), e.routine.parameter_count > 2)


def _begin_block(e: Emitter, point: int, falls_in: bool) -> bool:
    """Starts the code of a block. Returns False if the block is unreachable."""
    e.point = point
    if point in e.merges:
        if falls_in:
            e.slots.save(e.live.before[point])
        e.slots = Slots(e.a)
    elif not falls_in:
        if point not in e.inherited:
            return False
        e.slots = e.inherited.pop(point)
    e.a.place(point)
    if point in e.arm_of:
        control.count(e, e.arm_of[point])
    return True


def _render_block(e: Emitter, actions: Sequence[Action]) -> None:
    for action, live in zip(actions, e.live.after_each(actions, e.point), strict=True):
        slots, result = e.slots, action.result
        slots.busy = []
        if action.kind is Kind.CLEAR_LOCALS:
            locals_ = (1 << e.routine.local_count) - (1 << e.routine.parameter_count)
            for slot in slots_in(live & locals_):
                slots.put(slot, Constant(0))
            continue
        target = -1 if result is None or result.slot is None else result.slot
        value = _render(e, action, live & ~(1 << target) if result else live)
        if result and live >> target & 1:
            assert value is not None
            slots.put(target, value)
        elif result:
            slots.drop(target)
            slots.tested_accesses.pop(target, None)


def _render(e: Emitter, action: Action, kept: int) -> Held | None:
    """`kept` are the slots whose present values are needed afterwards."""
    kind, slots, operands = action.kind, e.slots, action.operands
    if kind is Kind.ENTER:
        e.a.store_constant(8, (CONTEXT, None, action.detail[0]), 1)
        return None
    first = slots.held.get(operands[0].slot or 0) if operands and operands[0].bits is None else None
    if isinstance(first, Condition):
        passed = first if kind is Kind.MOVE else on_condition(kind, first, operands[-1].bits)
        is_alone = all(each.slot != operands[0].slot for each in operands[1:])
        if passed or (kind in _TAKES_A_CONDITION and is_alone):
            _drop_dead(slots, operands[:1], kept)
            return passed or _render_on(e, action, kept, [first])
    if type(kind) is Kind and kind not in _ACTIONS:
        return _call_runtime(e, action, kept)
    return _render_on(e, action, kept, [])


def _render_on(e: Emitter, action: Action, kept: int, values: list[Held]) -> Held | None:
    kind, slots = action.kind, e.slots
    slots.settle_conditions()
    if kind is Kind.RETURN and len(action.operands) >= len(REGISTERS):
        _return_many(e, action)
        return None
    rest = action.operands[len(values) :]
    values += [slots.get(o.slot or 0) if o.bits is None else Constant(o.bits) for o in rest]
    _drop_dead(slots, rest, kept)
    if type(kind) is not Op:
        return _ACTIONS[kind](e, action, *values)
    assert action.result is not None
    width, source = action.result.width, action.operands[0].width
    numbers = [value.bits for value in values if isinstance(value, Constant)]
    if len(numbers) == len(values):
        a, b, c = (*numbers, 0, 0)[:3]
        return Constant(fold(kind, width, source, a, b, c))
    render = PRIMITIVES.get(kind)
    result = render(e.a, slots, width, source, *values) if render else None
    if result is not None:
        return result
    for register, value in zip((RAX, RCX), values, strict=False):
        slots.into(register, value)
    e.a.set(RDX, source << 16 | width << 8 | kind.value)
    e.call_preserving("fold_numbers")
    return slots.into(slots.fresh(), RAX)


def _drop_dead(slots: Slots, operands: Sequence[Register], kept: int) -> None:
    for operand in operands:
        if operand.bits is None and not kept >> (operand.slot or 0) & 1:
            slots.drop(operand.slot or 0)


def _call_runtime(e: Emitter, action: Action, kept: int) -> Held | None:
    """Calls the runtime for an action that is too rare or too large to be written out."""
    slots, call = e.slots, call_for(e.routine, action, e.point)
    variables = [(each.slot or 0, each.width) for each in action.operands if each.bits is None]
    slots.save(kept | sum({1 << slot for slot, _ in variables}))
    for each in variables:
        slots.tag(*each)
    assert call is not None
    e.a.call_runtime(call.name, *call.arguments)
    slots.forget()
    return slots.get(action.result.slot or 0) if action.result else None


def _return_many(e: Emitter, action: Action) -> None:
    """Returns more results than there are registers, by way of the callee's slots."""
    for at, each in enumerate(action.operands):
        value = e.slots.get(each.slot or 0) if each.bits is None else Constant(each.bits)
        e.slots.store(64, in_frame(e.callee_slots + at), value)
        e.slots.busy = []
    for at in range(len(action.operands)):
        e.a.move(RAX, in_frame(e.callee_slots + at))
        e.a.store(64, in_frame(at), RAX)
    e.a.return_()


_ACTIONS: dict[Kind | Op, Callable[..., Held | None]] = {
    Kind.MOVE: lambda e, action, value: value,
    Kind.PICK: lambda e, action, value: value,
    Kind.LABEL: lambda e, action: None,
    Kind.LOAD: accesses.load,
    Kind.STORE: accesses.store,
    Kind.TRAP_IF: accesses.trap_if,
    Kind.ARGUMENT: control.argument,
    Kind.RESULT: control.take_result,
    Kind.SAFEPOINT: control.safepoint,
    Kind.CALL: control.call,
    Kind.TAIL_CALL: control.tail_call,
    Kind.JUMP: control.jump,
    Kind.BRANCH: control.branch,
    Kind.SWITCH: control.switch,
    Kind.RETURN: control.return_,
    Kind.UNREACHABLE: lambda e, action: e.a.unreachable(),
}
