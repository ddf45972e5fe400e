"""What the parts of the coverage tier share while they render one routine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from wasmtrail.compiler.calls import callee_slots
from wasmtrail.compiler.direct import assembler as x86
from wasmtrail.compiler.direct.assembler import Assembler
from wasmtrail.compiler.direct.slots import REGISTERS, Slots
from wasmtrail.compiler.liveness import Liveness
from wasmtrail.compiler.routine import Kind, Routine

# Registers that have the same role in caller and callee, as the frame's register does.
LIMITS, CONTEXT, ACCESS_CACHE, BYTES = x86.RBP, x86.R13, x86.R14, x86.R15


class Surroundings(NamedTuple):
    memory: int
    """The space that `ACCESS_CACHE` and `BYTES` point to."""
    is_host: Callable[[int], bool]
    compares_strings: bool
    """Whether the function compares two strings, which may give tokens for the dictionary."""


class Emitter:
    def __init__(self, routine: Routine, surroundings: Surroundings) -> None:
        self.routine, self.surroundings = routine, surroundings
        self.a = Assembler()
        self.slots = Slots(self.a)
        self.live = Liveness(routine)
        self.callee_slots = callee_slots(routine)
        self.point = self.links = 0
        self.arguments: list[tuple[int, int]] = []
        """The slot and the width of each argument of the call that is being prepared."""
        self.later: list[Callable[[], None]] = []
        """Functions that emit the code which rarely runs, after all the rest."""
        self.inherited: dict[int, Slots] = {}
        """The slots at the start of each block that only one jump leads to, by its point."""
        self.arm_of: dict[int, int] = {}
        """For such a block that is the arm of a branch, the probe that it must count."""

        blocks = routine.blocks
        after_calls = (
            at + 1 for at, each in enumerate(blocks) if each.actions[-1].kind is Kind.CALL
        )
        self.resumable = {*routine.safepoints, *after_calls}
        ways_in = Counter(to for at in range(len(blocks)) for to in routine.successors(at))
        self.merges = self.resumable | {at for at, count in ways_in.items() if count > 1}
        self._thunks: set[str] = set()

    def call_preserving(self, name: str) -> None:
        """Passes RAX, RDX and RCX to the runtime, and keeps the registers that hold slots."""
        self.a.call(("thunk", name))
        if name not in self._thunks:
            self._thunks.add(name)
            self.later.append(lambda: self._thunk(name))

    def _thunk(self, name: str) -> None:
        a = self.a
        a.place(("thunk", name))
        for register in REGISTERS:  # Their number is odd, so the stack is aligned again.
            a.push(register)
        a.move(x86.RSI, x86.RAX)
        a.call_runtime(name)
        for register in reversed(REGISTERS):
            a.pop(register)
        a.return_()
