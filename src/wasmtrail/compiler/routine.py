"""What is left of a function after staging: actions on the slots of a frame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from wasmtrail.runtime import Op


class Kind(Enum):
    """The actions other than primitives, with the detail that each carries."""

    __hash__ = object.__hash__  # Kinds are keys of hot tables, and Enum hashes in Python.

    MOVE = auto()
    CLEAR_LOCALS = auto()
    LOAD = auto()  # Space, offset
    STORE = auto()  # Space, offset
    FILL = auto()  # Space
    COPY = auto()  # Space, source space
    SIZE = auto()  # Space
    RESIZE = auto()  # Space
    PICK = auto()
    HEAP = auto()  # The space of headers, the service
    TRAP_IF = auto()  # Trap
    ENTER = auto()  # Probe, instructions
    JOIN = auto()  # Only where branches are merged; see `joins.py`.
    ARGUMENT = auto()  # Slot of the callee
    RESULT = auto()  # Slot of the callee
    LABEL = auto()  # The label. It only marks where a block starts.
    # Each of the rest ends a block.
    SAFEPOINT = auto()  # The safepoint's number
    CALL = auto()  # The function's number, or None if that is the operand
    TAIL_CALL = auto()  # The same as for a call, then the number of arguments
    JUMP = auto()
    BRANCH = auto()  # Probe
    SWITCH = auto()  # Probe, table
    RETURN = auto()
    UNREACHABLE = auto()


class Register:
    """A virtual register: a constant if it has `bits`, a variable if it is a local or the parameter
    of a label, and otherwise a temporary that is assigned once."""

    __slots__ = ("bits", "copy_of", "is_variable", "last", "narrow", "slot", "version", "width")

    def __init__(self, width: int, bits: int | None = None, *, is_variable: bool = False) -> None:
        self.width = width
        self.bits = bits
        self.is_variable = is_variable
        self.slot: int | None = None
        """Its slot in the frame. For a constant, the complement of its index in `constants`."""
        self.last: Action | None = None
        """The last action to mention it."""
        self.version = 0
        self.copy_of: tuple[Register, int, int] | None = None
        """The variable that this copies, with its version and the stretch of code at the time.
        While both last, the variable can be used in place of the copy."""
        self.narrow: Register | None = None
        """The one-bit register of which this is the zero extension."""


class Label:
    __slots__ = ("jumps", "point")

    def __init__(self) -> None:
        self.jumps = 0
        self.point = -1


class Action:
    __slots__ = ("detail", "kind", "operands", "position", "result", "targets")

    def __init__(
        self,
        kind: Kind | Op,
        result: Register | None,
        operands: Sequence[Register],
        detail: Any,
        position: int,
    ) -> None:
        self.kind = kind
        self.result = result
        self.operands = operands
        self.detail = detail
        self.position = position
        self.targets: Sequence[Label] = ()


class Block(NamedTuple):
    """A basic block. Its index is a *point*: a frame can be resumed at the start of any block."""

    actions: list[Action]
    position: int


class Routine(NamedTuple):
    blocks: list[Block]
    slot_widths: list[int]
    """Each slot's width. It never changes, except that results are left in the first slots."""
    constants: list[tuple[int, int]]
    parameter_count: int
    local_count: int
    """The number of locals, parameters included. Locals have the first slots."""
    safepoints: list[int]
    """The point of each safepoint."""

    @property
    def size(self) -> int:
        return sum(len(block.actions) for block in self.blocks)

    def results_at(self, point: int) -> list[tuple[int, int]]:
        """The place and the width of each result that a block takes from the call before it."""
        actions = self.blocks[point].actions
        taken = (each for each in actions if each.kind is Kind.RESULT)
        return [(each.detail, each.result.width) for each in taken if each.result]

    def successors(self, point: int) -> Iterator[int]:
        last = self.blocks[point].actions[-1]
        if last.targets:
            yield from (label.point for label in last.targets)
        elif last.kind not in (Kind.RETURN, Kind.TAIL_CALL, Kind.UNREACHABLE):
            yield point + 1
