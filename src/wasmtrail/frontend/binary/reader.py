"""The values of the binary format, read through a cursor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

MAGIC = b"\0asm"
HEADER_SIZE = 8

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
