"""Checks what a printing function would read, with as few paths as the checks allow."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from wasmtrail.guest import Guard, Guest
from wasmtrail.runtime import Op, Value
from wasmtrail.wasi.content import as_values
from wasmtrail.wasi.memory import FARTHEST, check_readable, is_accessible, is_plain, locate

UNLIMITED = Value(32, 0xFFFFFFFF)
_FIRST_WINDOW = 128
_WIDEST_TABLE = 1 << 14


def use(guest: Guest, value: Value) -> None:
    """Fails if any bit of a value that is printed is uninitialised."""
    if value.term and (sanitizer := guest.sanitizer()):
        sanitizer.use(value)


def check_printed(guest: Guest, address: Value, length: Value) -> None:
    """Fails as writing these bytes to a stream would."""
    check_readable(guest, address, length)
    guest.check_initialised(address, length)


def known_bytes(guest: Guest, address: Value, length: int) -> bytes | None:
    """None unless they are the same for every input, and safe to read."""
    if address.term or guest.accessible(address.bits, length) < length:
        return None
    data = guest.read(address.bits, length)
    return data if isinstance(data, bytes) else None


def known_word(guest: Guest, address: int | None, offset: int) -> int | None:
    data = address and known_bytes(guest, guest.const(32, address + offset), 4)
    return int.from_bytes(data, "little") if data else None


def known_string(guest: Guest, address: Value) -> bytes | None:
    if address.term:
        return None
    text, is_ended = _scan(guest, address.bits, FARTHEST)
    if not is_ended:
        return None
    if isinstance(text, bytes):
        return text
    return None if any(byte.term for byte in text) else bytes(byte.bits for byte in text)


def check_string(guest: Guest, address: Value, limit: Value = UNLIMITED) -> None:
    """Fails as reading up to a zero byte or `limit` would."""
    first, last = guest.bounds(address)
    # A string that starts among readable bytes ends no later than one that starts after them.
    if is_plain(guest, address) and is_accessible(guest, first, last):
        most = guest.bounds(limit)[1]
        text, is_ended = _scan(guest, last, most)
        if is_ended or len(text) == most:
            return
    if address.term and guest.bounds(limit)[0] and _all_strings_end(guest, address, first, last):
        guest.load(address, 1)
        return
    _characters(guest, address, limit)


def _all_strings_end(guest: Guest, address: Value, first: int, last: int) -> bool:
    """Whether each that starts on a readable byte of the range does, as in a table of literals."""
    sanitizer = guest.sanitizer()
    if not (sanitizer and is_plain(guest, address)) or last - first > _WIDEST_TABLE:
        return False
    while first <= last:
        if sanitizer.guard(first) & Guard.FORBIDDEN:
            first += 1
        elif size := guest.accessible(first, last + 1 - first):
            first += size
            if not _scan(guest, first - 1, FARTHEST)[1]:
                return False
        else:
            return False
    return True


def string_length(guest: Guest, address: Value, limit: Value = UNLIMITED) -> Value:
    text = _characters(guest, address, limit)
    length = Value(32, len(text))
    for index in reversed(range(len(text))):
        if text[index].term:
            length = guest.select(text[index], length, index)
    return guest.select(guest.below(limit, length), limit, length)


def _characters(guest: Guest, address: Value, limit: Value) -> Sequence[Value]:
    """The string is a prefix of these. It forks only where it might run into a fault."""
    text: list[Value] = []
    if address.term and not guest.decide(limit):
        return text
    if is_plain(guest, address):
        address = Value(32, locate(guest, address, 0))
        readable, is_ended = _scan(guest, address.bits, guest.bounds(limit)[1])
        text += as_values(readable)
        if is_ended:
            return text
        ends = [guest.equal(byte, 0) for byte in text if byte.term]
        if guest.decide(reduce(guest.or_, ends, guest.compare(Op.LE_U, limit, len(text)))):
            return text
    while guest.decide(guest.above(limit, len(text))):
        byte = guest.load(guest.add(address, len(text)), 1)
        use(guest, byte)
        if not guest.decide(byte):
            break
        text.append(byte)
    return text


def _scan(guest: Guest, start: int, most: int) -> tuple[bytes | Sequence[Value], bool]:
    """Up to `most` bytes that are safe to read, and whether a byte that is always zero follows."""
    window = _FIRST_WINDOW
    while True:
        size = guest.accessible(start, min(window, most))
        data = guest.read(start, size) if size else b""
        if isinstance(data, bytes):
            end = data.find(0)
        else:
            end = next((at for at, byte in enumerate(data) if not (byte.term or byte.bits)), -1)
        if end >= 0:
            return data[:end], True
        if size < window:
            return data, False
        window *= 4
