"""Tells the branches that UBSan put into a function from those of the program.

One side of such a branch leads straight to a handler. Its condition may depend on a value that the
program only copies or computes with, so it must not count as a use of uninitialised bytes.
"""

from __future__ import annotations

from collections.abc import Container

from wasmtrail.semantics.layout import Layout

# The prefixes of the instructions at which the search for a call of a handler stops.
_ENDS_A_STRAIGHT_RUN = (
    "call",
    "return",
    "unreachable",
    "throw",
    "rethrow",
    "else",
    "catch",
    "loop",
)


def passing_side(layout: Layout, offset: int, handlers: Container[int]) -> bool | None:
    """The condition with which the branch at this offset avoids a handler. None for any other."""
    instructions = layout.instructions
    position = next((at for at in layout.arms if instructions[at].offset == offset), None)
    if position is None or instructions[position].name not in ("if", "br_if"):
        return None
    if instructions[position].name == "if":
        sides = layout.elses.get(position, layout.ends[position]) + 1, position + 1
    else:
        sides = position + 1, _target(layout, position)
    fails_if_false, fails_if_true = (_leads_to(layout, side, handlers) for side in sides)
    return None if fails_if_false == fails_if_true else fails_if_false


def _leads_to(layout: Layout, position: int, handlers: Container[int]) -> bool:
    """Whether the code from here calls a handler before it branches or calls anything else."""
    while position < len(layout.instructions) and position not in layout.arms:
        name, immediates, _ = layout.instructions[position]
        if name.startswith(_ENDS_A_STRAIGHT_RUN):
            return name == "call" and immediates[0] in handlers
        position = _target(layout, position) if name == "br" else position + 1
    return False


def _target(layout: Layout, position: int) -> int:
    """Where a jump goes: to the head of a loop, or else to the end of a block."""
    around = [start for start, end in layout.ends.items() if 0 <= start < position < end]
    depth = layout.instructions[position].immediates[0]
    if depth >= len(around):
        return len(layout.instructions)
    block = sorted(around)[-1 - depth]
    return block if layout.instructions[block].name == "loop" else layout.ends[block]
