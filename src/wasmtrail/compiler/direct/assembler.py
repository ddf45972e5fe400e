"""Encodes the few x86-64 instructions that coverage code needs."""

from __future__ import annotations

import struct
from collections.abc import Hashable
from functools import lru_cache

RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R8, R9, R10, R11, R12, R13, R14, R15 = range(16)
ARGUMENTS = (RDI, RSI, RDX, RCX, R8, R9)

# Condition codes. Flipping the lowest bit negates one.
BELOW, NOT_BELOW, EQUAL, UNEQUAL, AT_MOST, ABOVE, SIGN = range(2, 9)
PARITY, LESS, NOT_GREATER = 10, 12, 14

# The field that selects among the instructions of one group.
ADD, OR, AND, SUB, XOR, CMP = 0, 1, 4, 5, 6, 7
SHL, SHR, SAR = 4, 5, 7

Memory = tuple[int, int | None, int]
"""A base, an index and a displacement."""
Operand = int | Memory
"""A register, or a place in memory."""

_DISTANCE = struct.Struct("<i")


@lru_cache(1 << 14)
def encode(opcode: bytes, width: int, register: int, other: Operand, prefix: bytes = b"") -> bytes:
    """An instruction with a ModRM byte. `register` may be the field that selects it."""
    rex = 0x40 | (width == 64) << 3 | register >> 3 << 2
    field = (register & 7) << 3
    if isinstance(other, int):
        rex, operands = rex | other >> 3, bytes([0xC0 | field | other & 7])
    else:
        base, index, displacement = other
        size = 1 if -128 <= displacement < 128 else 4
        field |= 0x40 if size == 1 else 0x80
        if index is None and base & 7 != RSP:
            operands = bytes([field | base & 7])
        else:
            index = RSP if index is None else index
            rex, operands = rex | index >> 3 << 1, bytes([field | 4, (index & 7) << 3 | base & 7])
        rex |= base >> 3
        operands += displacement.to_bytes(size, "little", signed=True)
    # Without the prefix, the low bytes of four registers would be the high bytes of others.
    marks = bytes([rex]) if rex != 0x40 or width == 8 else b""
    return (b"\x66" if width == 16 else prefix) + marks + opcode + operands


@lru_cache(1 << 14)
def _setting(register: int, bits: int) -> bytes:
    if -(1 << 31) <= bits < 0:
        return encode(b"\xc7", 64, 0, register) + _DISTANCE.pack(bits)
    is_wide = bits >> 32 != 0
    start = bytes((0x40 | is_wide << 3 | register >> 3, 0xB8 | register & 7))
    return start + bits.to_bytes(8 if is_wide else 4, "little")


def as_immediate(bits: int, width: int) -> int | None:
    """The signed 32-bit operand that stands for these bits, if there is one."""
    signed = bits - (bits >> (width - 1) << width)
    return signed if -(1 << 31) <= signed < 1 << 31 else None


class Assembler:
    """Collects the code of one routine. The loader appends the addresses of its `symbols`."""

    def __init__(self) -> None:
        self.code = bytearray()
        self.symbols: dict[str, None] = {}
        self.places: dict[Hashable, int] = {}
        self.emit = self.code.extend
        self._uses: list[tuple[int, Hashable]] = []

    def finish(self) -> bytes:
        self.emit(bytes(-len(self.code) % 8))
        for number, symbol in enumerate(self.symbols):
            self.places[symbol] = len(self.code) + 8 * number
        for end, label in self._uses:
            _DISTANCE.pack_into(self.code, end - 4, self.places[label] - end)
        return bytes(self.code)

    def place(self, label: Hashable) -> None:
        self.places[label] = len(self.code)

    def refer(self, start: bytes, label: Hashable) -> None:
        """Emits `start`, and the distance from the end of the instruction to the label."""
        self.emit(start + b"\0\0\0\0")
        self._uses.append((len(self.code), label))

    def jump(self, label: Hashable) -> None:
        self.refer(b"\xe9", label)

    def jump_if(self, condition: int, label: Hashable) -> None:
        self.refer(bytes((0x0F, 0x80 | condition)), label)

    def jump_among(self, labels: list[Hashable]) -> None:
        """Jumps to the label whose index is in RAX."""
        table = ("table", len(self.code))
        self.load_label(RCX, table)
        self.emit(b"\x48\x8d\x4c\x81\x04")  # lea rcx, [rcx + 4 * rax + 4]
        self.emit(encode(b"\x63", 64, RAX, (RCX, None, -4)))
        self.combine(ADD, 64, RAX, RCX)
        self.emit(encode(b"\xff", 32, 4, RAX))
        self.unreachable()
        self.place(table)
        for label in labels:
            self.refer(b"", label)

    def call(self, label: Hashable) -> None:
        self.refer(b"\xe8", label)

    def call_at(self, address: Operand) -> None:
        self.emit(encode(b"\xff", 32, 2, address))

    def call_runtime(self, name: str, *arguments: int | str) -> None:
        """Calls an entry point on the frame in RBX. A `str` is a symbol, passed by address."""
        pushed = self._push_arguments(arguments[len(ARGUMENTS) - 1 :])
        self.move(RDI, RBX)
        for register, argument in zip(ARGUMENTS[1:], arguments, strict=False):
            self.set(register, argument)
        symbol = f"wasmtrail.{name}"
        self.symbols[symbol] = None
        self.refer(b"\xff\x15", symbol)
        if pushed:
            self.combine_constant(ADD, 64, RSP, 8 * pushed)

    def _push_arguments(self, rest: tuple[int | str, ...]) -> int:
        """Pushes the arguments that have no register, aligned. Returns the number of words."""
        pushed = (0, *rest[::-1]) if len(rest) % 2 else rest[::-1]
        for argument in pushed:
            self.set(RAX, argument)
            self.push(RAX)
        return len(pushed)

    def return_(self) -> None:
        self.emit(b"\xc3")

    def unreachable(self) -> None:
        self.emit(b"\x0f\x0b")

    def push(self, register: int) -> None:
        self.emit(b"\x41" * (register >> 3) + bytes([0x50 | register & 7]))

    def pop(self, register: int) -> None:
        self.emit(b"\x41" * (register >> 3) + bytes([0x58 | register & 7]))

    def set(self, register: int, value: int | str) -> None:
        """Sets a register to a number or a symbol's address. No move here changes the flags."""
        if isinstance(value, int):
            self.emit(_setting(register, value))
        else:
            self.symbols[value] = None
            self.refer(bytes((0x48 | register >> 3 << 2, 0x8B, (register & 7) << 3 | 5)), value)

    def load_label(self, register: int, label: Hashable) -> None:
        self.refer(bytes((0x48 | register >> 3 << 2, 0x8D, (register & 7) << 3 | 5)), label)

    def move(self, register: int, source: Operand) -> None:
        if register != source:
            self.emit(encode(b"\x8b", 64, register, source))

    def load(self, width: int, register: int, source: Operand) -> None:
        """Loads `width` bits, and extends them with zeros."""
        if width < 32:
            self.emit(encode(b"\x0f\xb6" if width == 8 else b"\x0f\xb7", 64, register, source))
        else:
            self.emit(encode(b"\x8b", width, register, source))

    def load_address(self, register: int, place: Memory) -> None:
        self.emit(encode(b"\x8d", 64, register, place))

    def store(self, width: int, place: Memory, register: int) -> None:
        self.emit(encode(b"\x88" if width == 8 else b"\x89", width, register, place))

    def store_constant(self, width: int, place: Memory, bits: int) -> None:
        """Stores a constant. One that needs more than 32 bits goes through RDX."""
        if width == 64 and as_immediate(bits, 64) is None:
            self.set(RDX, bits)
            self.store(64, place, RDX)
        else:
            immediate = bits.to_bytes(8, "little")[: min(width // 8, 4)]
            self.emit(encode(b"\xc6" if width == 8 else b"\xc7", width, 0, place) + immediate)

    def combine(self, operation: int, width: int, register: int, other: Operand) -> None:
        self.emit(encode(bytes([operation << 3 | 3]), width, register, other))

    def combine_constant(self, operation: int, width: int, target: Operand, number: int) -> None:
        size = 1 if -128 <= number < 128 else 4
        immediate = number.to_bytes(size, "little", signed=True)
        self.emit(encode(b"\x83" if size == 1 else b"\x81", width, operation, target) + immediate)

    def shift(self, direction: int, width: int, register: int, count: int | None) -> None:
        """Shifts by `count` bits, or by CL if there is no count."""
        if count is None:
            self.emit(encode(b"\xd3", width, direction, register))
        elif count:
            self.emit(encode(b"\xc1", width, direction, register) + bytes([count]))

    def test(self, register: int) -> None:
        self.emit(encode(b"\x85", 64, register, register))

    def test_byte(self, place: Memory, mask: int) -> None:
        self.emit(encode(b"\xf6", 32, 0, place) + bytes([mask]))

    def increment_byte(self, place: Memory) -> None:
        self.emit(encode(b"\xfe", 32, 0, place))

    def set_if(self, condition: int, register: int) -> None:
        self.emit(encode(bytes((0x0F, 0x90 | condition)), 8, 0, register))
        self.load(8, register, register)

    def move_if(self, condition: int, register: int, source: int) -> None:
        self.emit(encode(bytes((0x0F, 0x40 | condition)), 64, register, source))
