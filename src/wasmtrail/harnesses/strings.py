"""Reads names and messages from the program's memory."""

from __future__ import annotations

from collections.abc import Callable

from wasmtrail.guest import Guest
from wasmtrail.runtime import Value

_LONGEST = 1024


def read_string(
    guest: Guest, address: int, symbolic_byte: Callable[[Value], int], most: int = _LONGEST
) -> bytes:
    """Up to a zero byte or the end of memory. One byte at a time, as the next may be guarded."""
    text = bytearray()
    for position in range(address, min(address + min(most, _LONGEST), guest.memory_size())):
        data = guest.read(position, 1)
        byte = data[0] if isinstance(data, bytes) else symbolic_byte(data[0])
        if not byte:
            break
        text.append(byte)
    return bytes(text)


def read_label(guest: Guest, address: Value, most: int = _LONGEST) -> str:
    """A name that only reports use. It ends at a symbolic byte, so that it makes no paths."""
    return as_text(read_string(guest, guest.pick(address), lambda byte: 0, most))


def read_message(guest: Guest, address: Value) -> str:
    """The text of a failure, as it is under the current input."""
    return as_text(guest.glimpse(guest.peek(address), _LONGEST).partition(b"\0")[0])


def as_text(string: bytes) -> str:
    return string.decode(errors="backslashreplace")
