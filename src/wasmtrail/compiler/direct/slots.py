"""The coverage tier's register allocator, which tracks where the value of each slot is."""

from __future__ import annotations

from typing import NamedTuple

from wasmtrail.compiler import abi
from wasmtrail.compiler.direct import assembler as x86
from wasmtrail.compiler.direct.assembler import Assembler, Memory

FRAME = x86.RBX
REGISTERS = (x86.RSI, x86.RDI, x86.R8, x86.R9, x86.R10, x86.R11, x86.R12)
"""The registers that hold slots. RAX, RCX and RDX are scratch registers for any one action."""


class Constant(NamedTuple):
    bits: int


class Condition(NamedTuple):
    """One if the processor's flags meet this condition, and otherwise zero."""

    code: int


Held = int | Constant | Condition
"""Where a value is. An `int` is a register, which is zero-extended and may serve several slots."""


def in_frame(slot: int, offset: int = 0) -> Memory:
    return FRAME, None, (slot + abi.HEADER_SLOTS) * abi.SLOT_SIZE + offset


class Slots:
    """The values of the slots at one place in the code. Sets of slots are bit masks."""

    def __init__(self, assembler: Assembler) -> None:
        self._a = assembler
        self.held: dict[int, Held] = {}
        self.busy: list[Held] = []
        """The values that the current action uses, whose registers must not be taken."""
        self.tested_accesses: dict[int, frozenset[object]] = {}
        """For a slot that holds an address, the accesses through it that need no further test."""
        self._unsaved = 0
        self._has_conditions = False

    def copy(self, live: int) -> Slots:
        """A copy with only the `live` slots. `settle_conditions` must have been called."""
        other = Slots(self._a)
        other.held = {slot: value for slot, value in self.held.items() if live >> slot & 1}
        other._unsaved, other.tested_accesses = self._unsaved & live, self.tested_accesses.copy()
        return other

    def get(self, slot: int) -> Held:
        value = self.held.pop(slot, None)
        if value is None:
            value = self.fresh()
            self._a.move(value, in_frame(slot))
        else:
            self.busy.append(value)
        self.held[slot] = value  # The most recently used come last.
        return value

    def put(self, slot: int, value: Held) -> None:
        self.held[slot] = value
        self._unsaved |= 1 << slot
        self._has_conditions |= type(value) is Condition
        self.tested_accesses.pop(slot, None)

    def drop(self, slot: int) -> None:
        self.held.pop(slot, None)
        self._unsaved &= ~(1 << slot)

    def fresh(self) -> int:
        """A register that nothing else uses."""
        held, busy = self.held.values(), self.busy
        for register in REGISTERS:
            if register not in held and register not in busy:
                break
        else:
            register = next(each for each in held if type(each) is int and each not in busy)
            for slot in [slot for slot, value in self.held.items() if value == register]:
                self._save(slot)
                del self.held[slot]
        busy.append(register)
        return register

    def overwritable(self, value: Held) -> int:
        """A register with this value, which the action may change."""
        if type(value) is int and value not in self.held.values() and self.busy.count(value) == 1:
            return value
        return self.into(self.fresh(), value)

    def register(self, value: Held, spare: int) -> int:
        return value if isinstance(value, int) else self.into(spare, value)

    def into(self, register: int, value: Held) -> int:
        if isinstance(value, int):
            self._a.move(register, value)
        elif isinstance(value, Constant):
            self._a.set(register, value.bits)
        else:
            self._a.set_if(value.code, register)
        return register

    def store(self, width: int, place: Memory, value: Held) -> None:
        if isinstance(value, Constant):
            self._a.store_constant(width, place, value.bits)
        else:
            assert isinstance(value, int)
            self._a.store(width, place, value)

    def tag(self, slot: int, width: int) -> None:
        """Writes a slot's width and a null term, which the runtime reads but this tier omits."""
        self._a.store_constant(64, in_frame(slot, abi.SLOT_TAG), width << 32)

    def settle_conditions(self) -> None:
        """Moves conditions into registers. It must precede any code that changes the flags."""
        if self._has_conditions:
            self._has_conditions = False
            for slot, value in list(self.held.items()):
                if type(value) is Condition:
                    self.held[slot] = self.into(self.fresh(), value)
                    self.busy.pop()

    def save(self, live: int) -> None:
        """Makes the frame hold these slots. It leaves the flags alone."""
        self.settle_conditions()
        if self._unsaved & live:
            for slot in self.held:
                if live >> slot & 1:
                    self._save(slot)

    def forget(self) -> None:
        """Forgets everything after a call, which may change any register and the access cache."""
        self.held, self._unsaved, self.tested_accesses = {}, 0, {}

    def _save(self, slot: int) -> None:
        if self._unsaved >> slot & 1:
            self._unsaved ^= 1 << slot
            self.store(64, in_frame(slot), self.held[slot])
