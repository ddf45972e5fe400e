"""Jumps and calls in the coverage tier. See `runtime/novelty/novelty.hpp` for contexts."""

from __future__ import annotations

from wasmtrail.compiler import abi
from wasmtrail.compiler.direct import assembler as x86
from wasmtrail.compiler.direct.assembler import RAX, RCX, RDX, RSI
from wasmtrail.compiler.direct.emitter import CONTEXT, LIMITS, Emitter
from wasmtrail.compiler.direct.primitives import as_condition
from wasmtrail.compiler.direct.slots import FRAME, Held, in_frame
from wasmtrail.compiler.routine import Action, Kind

# A safepoint charges fuel for the instructions up to the next one. Since branches skip some, it
# charges at most this many, plus an eighth of them all.
_SURELY_RUN = 32
_HOST_CALL = 100  # The fuel that a call of a host function costs.


def count(e: Emitter, probe: int) -> None:
    e.a.increment_byte((CONTEXT, None, probe))


def safepoint(e: Emitter, action: Action) -> None:
    a, point, blocks = e.a, e.point, e.routine.blocks
    end = (*e.routine.safepoints, len(blocks))[action.detail + 1]
    ahead = (each for block in blocks[point:end] for each in block.actions)
    instructions = sum(each.detail[1] for each in ahead if each.kind is Kind.ENTER)
    cost = 1 + min(instructions, _SURELY_RUN + instructions // 8)
    a.combine_constant(x86.SUB, 64, (LIMITS, None, 0), cost)
    a.jump_if(x86.SIGN, ("spent", point))

    def stop() -> None:
        a.place(("spent", point))
        a.call_runtime("run_out_of_fuel", point)

    e.later.append(stop)


def go_to(e: Emitter, point: int) -> None:
    """Hands the slots over to a block. The jump itself is left to the caller."""
    if point in e.merges:
        e.slots.save(e.live.before[point])
    else:
        e.slots.settle_conditions()
        e.inherited[point] = e.slots.copy(e.live.before[point])


def jump(e: Emitter, action: Action) -> None:
    target = action.targets[0].point
    go_to(e, target)
    if target != e.point + 1:
        e.a.jump(target)


def _arms(e: Emitter, action: Action, first_probe: int) -> list[object]:
    """The label of each arm, behind which its probe is counted."""
    points = [label.point for label in action.targets]
    labels: list[object] = []
    for point in sorted(points, key=lambda each: each not in e.merges):
        go_to(e, point)
    for probe, point in enumerate(points, first_probe):
        labels.append(("arm", probe) if point in e.merges else point)
        if point not in e.merges:
            e.arm_of[point] = probe
    return labels


def _count_and_jump(e: Emitter, probe: int, point: int, *, may_fall: bool = False) -> None:
    e.a.place(("arm", probe))
    count(e, probe)
    if not (may_fall and point == e.point + 1):
        e.a.jump(point)


def branch(e: Emitter, action: Action, condition: Held) -> None:
    code = as_condition(e.a, e.slots, condition)
    labels, points = _arms(e, action, action.detail), [label.point for label in action.targets]
    near = int(points[0] != e.point + 1)
    far = 1 - near
    e.a.jump_if(code ^ far, labels[far])
    if points[far] in e.merges:
        e.later.append(lambda: _count_and_jump(e, action.detail + far, points[far]))
    if points[near] in e.merges:
        _count_and_jump(e, action.detail + near, points[near], may_fall=True)
    elif points[near] != e.point + 1:
        e.a.jump(points[near])


def switch(e: Emitter, action: Action, index: Held) -> None:
    a, (first_probe, table) = e.a, action.detail
    labels = _arms(e, action, first_probe)
    a.combine_constant(x86.CMP, 64, e.slots.into(RAX, index), len(table) - 1)
    a.jump_if(x86.NOT_BELOW, labels[table[-1]])
    a.jump_among([labels[arm] for arm in table])
    for probe, label in enumerate(action.targets, first_probe):
        if label.point in e.merges:
            _count_and_jump(e, probe, label.point)


def argument(e: Emitter, action: Action, value: Held) -> None:
    slot = e.callee_slots + action.detail
    e.slots.store(64, in_frame(slot), value)
    e.arguments.append((slot, action.operands[0].width))


def take_result(e: Emitter, action: Action) -> Held:
    register = e.slots.fresh()
    e.a.move(register, in_frame(e.callee_slots + action.detail))
    return register


def call(e: Emitter, action: Action, *callee: Held) -> None:
    a, slots, after = e.a, e.slots, e.point + 1
    arguments, e.arguments = e.arguments, []
    slots.save(e.live.before[after])
    if callee:
        slots.into(RSI, callee[0])
    slots.forget()
    if not callee and e.surroundings.is_host(action.detail):
        for each in arguments:
            slots.tag(*each)
        a.combine_constant(x86.SUB, 64, (LIMITS, None, 0), _HOST_CALL)
        a.call_runtime("call", after, f"wasmtrail.function.{action.detail}")
        return

    link, e.links = (CONTEXT, None, abi.CONTEXT_LINKS - 8 * e.links), e.links + 1
    slow, size = ("link", after), e.callee_slots * abi.SLOT_SIZE
    a.move(RCX, link)
    a.test(RCX)
    a.jump_if(x86.EQUAL, slow)
    a.move(RDX, (RCX, None, abi.CONTEXT_FUNCTION))
    if callee:
        a.combine(x86.CMP, 32, RSI, (RDX, None, abi.FUNCTION_ID))
        a.jump_if(x86.UNEQUAL, slow)
    a.load(32, RAX, (FRAME, None, abi.FRAME_DEPTH))
    a.combine(x86.ADD, 32, RAX, (RDX, None, abi.FUNCTION_STACK_COST))
    a.combine(x86.CMP, 32, RAX, (LIMITS, None, abi.LIMIT_OF_DEPTH))
    a.jump_if(x86.ABOVE, slow)
    a.store_constant(32, (FRAME, None, abi.FRAME_POINT), after)
    a.shift(x86.SHL, 64, RAX, 32)
    for offset, register in ((0, RDX), (8, RAX), (16, FRAME)):
        a.store(64, (FRAME, None, size + offset), register)
    a.store_constant(64, (FRAME, None, size + 24), 0)
    a.push(CONTEXT)
    a.move(CONTEXT, RCX)
    a.combine_constant(x86.ADD, 64, FRAME, size)
    a.call_at((CONTEXT, None, abi.CONTEXT_BODY))
    a.combine_constant(x86.SUB, 64, FRAME, size)
    a.pop(CONTEXT)

    def call_slowly() -> None:
        a.place(slow)
        for each in arguments:
            slots.tag(*each)
        a.move(RDX, RSI) if callee else a.set(RDX, action.detail)
        a.load_address(RCX, link)
        a.call_runtime("call_and_link", after)
        a.jump(after)

    e.later.append(call_slowly)


def tail_call(e: Emitter, action: Action, *callee: Held) -> None:
    number, count = action.detail
    for each in e.arguments:
        e.slots.tag(*each)
    e.arguments = []
    e.slots.into(RSI, callee[0]) if callee else e.a.set(RSI, number)
    e.a.set(RDX, count)
    e.a.call_runtime("unwind_into_call")


def return_(e: Emitter, action: Action, *results: Held) -> None:
    for slot, value in enumerate(results):
        e.slots.store(64, in_frame(slot), value)
    e.a.return_()
