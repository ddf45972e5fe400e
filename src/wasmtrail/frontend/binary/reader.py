"""The values and types of the binary format, read through a cursor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

from wasmtrail.frontend.module import FunctionType, GlobalType, MemoryType, TableType, ValueType

MAGIC = b"\0asm"
HEADER_SIZE = 8

VALUE_TYPES = {
    0x7F: ValueType.I32,
    0x7E: ValueType.I64,
    0x7D: ValueType.F32,
    0x7C: ValueType.F64,
    0x7B: ValueType.V128,
    0x70: ValueType.FUNCREF,
    0x6F: ValueType.EXTERNREF,
}
NULLABLE_REFERENCE = 0x63
_FUNCTION_TYPE = 0x60
_FINAL_SUBTYPE = 0x4F
_LONGEST_NUMBER_BITS = 70

MALFORMED = (LookupError, ValueError)
"""What reading raises on bytes that have not been validated and turn out to be wrong."""

_Item = TypeVar("_Item")


class Reader:
    __slots__ = ("data", "position")

    def __init__(self, data: bytes, position: int = 0) -> None:
        self.data = data
        self.position = position

    def byte(self) -> int:
        self.position += 1
        return self.data[self.position - 1]

    def unsigned(self) -> int:
        data, position = self.data, self.position
        byte = data[position]
        value, shift = byte & 0x7F, 7
        while byte > 0x7F:
            if shift == _LONGEST_NUMBER_BITS:
                raise ValueError("number too long")
            position += 1
            byte = data[position]
            value |= (byte & 0x7F) << shift
            shift += 7
        self.position = position + 1
        return value

    def signed(self) -> int:
        start = self.position
        value = self.unsigned()
        if self.data[self.position - 1] & 0x40:
            value -= 1 << 7 * (self.position - start)
        return value

    def skip(self, size: int) -> int:
        """Returns where the skipped bytes start."""
        start = self.position
        self.position += size
        if self.position > len(self.data):
            raise IndexError("cut short")
        return start

    def take(self, size: int) -> bytes:
        return self.data[self.skip(size) : self.position]

    def name(self) -> str:
        return self.take(self.unsigned()).decode()

    def vector(self, read: Callable[[], _Item]) -> tuple[_Item, ...]:
        return tuple([read() for _ in range(self.unsigned())])

    def sections(self) -> Iterator[tuple[int, int]]:
        """Yields each section's id and end, with the cursor at the start of its content."""
        while self.position < len(self.data):
            section = self.byte()
            size = self.unsigned()
            end = self.position + size
            yield section, end
            self.position = end

    def value_type(self) -> ValueType:
        code = self.byte()
        # `funcref` and `externref` also have a long form, as in `(ref null func)`.
        return self.heap_type() if code == NULLABLE_REFERENCE else VALUE_TYPES[code]

    def heap_type(self) -> ValueType:
        return VALUE_TYPES[self.byte()]

    def function_type(self) -> FunctionType:
        form = self.byte()
        if form == _FINAL_SUBTYPE:  # Without supertypes, this is only a longer spelling.
            self.vector(self.unsigned)
            form = self.byte()
        if form != _FUNCTION_TYPE:
            raise ValueError("not a function type")
        return FunctionType(self.vector(self.value_type), self.vector(self.value_type))

    def limits(self) -> tuple[int, int | None]:
        has_maximum = self.byte() & 1
        return self.unsigned(), self.unsigned() if has_maximum else None

    def table_type(self) -> TableType:
        return TableType(self.value_type(), *self.limits())

    def memory_type(self) -> MemoryType:
        return MemoryType(*self.limits())

    def global_type(self) -> GlobalType:
        return GlobalType(self.value_type(), self.byte() == 1)
