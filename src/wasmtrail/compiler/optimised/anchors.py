"""Finds *anchored* accesses, which keep to a few pages: globals, and the C stack's frame.

It is a guess, and only speed depends on it.
"""

from __future__ import annotations

from wasmtrail.compiler.routine import Action, Kind, Routine
from wasmtrail.runtime import Op
from wasmtrail.semantics.store import GLOBALS

_MAKES_FRAME = frozenset((Op.SUB, Op.AND, Kind.MOVE))


def anchored_accesses(routine: Routine) -> set[Action]:
    found: set[Action] = set()
    anchors: set[int | None] = set()
    for action in (action for block in routine.blocks for action in block.actions):
        kind, operands = action.kind, action.operands
        is_access = kind in (Kind.LOAD, Kind.STORE)
        if is_access and (operands[0].bits is not None or operands[0].slot in anchors):
            found.add(action)
        if action.result is None:
            continue
        is_derived = (
            kind in _MAKES_FRAME
            and operands[0].slot in anchors
            and all(each.bits is not None for each in operands[1:])
        )
        if is_derived or (kind is Kind.LOAD and action.detail[0] == GLOBALS):
            anchors.add(action.result.slot)
        else:
            anchors.discard(action.result.slot)
    return found
