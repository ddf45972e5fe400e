"""From recorded actions to a routine: drops what is unused, assigns slots, and cuts blocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from wasmtrail.compiler.routine import Action, Block, Kind, Label, Register, Routine
from wasmtrail.runtime import Op

# A run may stop in these actions, and does them again when it resumes. So each starts a block.
_RESUMABLE = frozenset(
    (Kind.LOAD, Kind.STORE, Kind.FILL, Kind.COPY, Kind.PICK, Kind.TRAP_IF)
) | frozenset((Kind.HEAP, Kind.SAFEPOINT, Kind.BRANCH, Kind.SWITCH))
_GOES_ON = frozenset((Kind.SAFEPOINT, Kind.CALL))
_LEAVES = frozenset(
    (Kind.JUMP, Kind.BRANCH, Kind.SWITCH, Kind.RETURN, Kind.TAIL_CALL, Kind.UNREACHABLE)
)
_EFFECTLESS = frozenset((Kind.MOVE, Kind.SIZE, Kind.RESULT))


def schedule(
    actions: list[Action], locals_: Sequence[Register], parameters: int, results: int
) -> Routine:
    actions = _without_unused(actions)
    slot_widths, constants = _assign_slots(actions, locals_)
    slot_widths += [64] * (results - len(slot_widths))
    blocks = _cut_blocks(actions)
    safepoints = [at for at, block in enumerate(blocks) if block.actions[0].kind is Kind.SAFEPOINT]
    return Routine(blocks, slot_widths, constants, parameters, len(locals_), safepoints)


def _without_unused(actions: list[Action]) -> list[Action]:
    """Drops pure actions whose results are unused, and sets `last` of each register."""
    kept = []
    for action in reversed(actions):
        result = action.result
        if result and not result.last:
            if not result.is_variable and (type(action.kind) is Op or action.kind in _EFFECTLESS):
                continue
            result.last = action
        for operand in action.operands:
            if not operand.last:
                operand.last = action
        kept.append(action)
    kept.reverse()
    return kept


def _assign_slots(
    actions: list[Action], locals_: Sequence[Register]
) -> tuple[list[int], list[tuple[int, int]]]:
    """Returns the slots' widths and the constants. A slot is reused after its register's last
    mention: control is structured, so only locals are live beyond that."""
    widths = [local.width for local in locals_]
    for slot, local in enumerate(locals_):
        local.slot, local.last = slot, None
    constants: list[tuple[int, int]] = []
    free: defaultdict[int, list[int]] = defaultdict(list)

    def release(register: Register) -> None:
        assert register.slot is not None
        free[register.width].append(register.slot)
        register.last = None

    for action in actions:
        for operand in action.operands:
            if operand.bits is None:
                if operand.last is action:
                    release(operand)
            elif operand.slot is None:
                operand.slot = ~len(constants)
                constants.append((operand.width, operand.bits))
        if result := action.result:
            if result.slot is None and free[result.width]:
                result.slot = free[result.width].pop()
            elif result.slot is None:
                result.slot = len(widths)
                widths.append(result.width)
            if result.last is action:
                release(result)
    return widths, constants


def _cut_blocks(actions: list[Action]) -> list[Block]:
    blocks: list[Block] = []
    aliases: list[tuple[Label, Label]] = []
    current: list[Action] | None = None
    label: Label | None = None
    previous = actions[0]
    for action in actions:
        kind = action.kind
        if kind is Kind.LABEL:
            label = action.detail
            continue
        if label and kind is Kind.JUMP:
            aliases.append((label, action.targets[0]))
            label, previous = None, action
            continue
        if not label and previous.kind in _LEAVES:
            continue
        if previous.kind is Kind.CALL:
            # The point after a call stands for that call in a stack trace.
            current = [Action(Kind.LABEL, None, (), None, previous.position)]
            blocks.append(Block(current, previous.position))
        if current is None or label or kind in _RESUMABLE:
            current = []
            blocks.append(Block(current, action.position))
        if label:
            label.point, label = len(blocks) - 1, None
        current.append(action)
        previous = action
        if kind in _LEAVES or kind in _GOES_ON:
            current = None
    for skipped, target in reversed(aliases):
        skipped.point = target.point
    return blocks
