"""Moves arguments and results between a call and the program's memory."""

from __future__ import annotations

import struct
from functools import reduce

from wasmtrail.guest import Data, Failure, Guest, Note
from wasmtrail.runtime import Trap, Value
from wasmtrail.wasi.abi import Errno, Refusal

_STEP = 1 << 14
FARTHEST = 1 << 24
"""The most bytes that are examined to spare a symbolic range from being fixed."""

Buffers = list[tuple[Value, Value]]


def capped(guest: Guest, value: Value, most: int) -> int:
    """The lesser of the two. All values from `most` up are one path."""
    if not value.term:
        return min(value.bits, most)
    return guest.pick(value) if guest.decide(guest.below(value, most)) else most


def choice(guest: Guest, value: Value, most: int) -> int:
    """An enumeration or a set of flags."""
    chosen = capped(guest, value, most + 1)
    if chosen > most:
        note_leniency(guest, "an unknown flag or enumerator gives EINVAL", "traps")
        raise Refusal(Errno.INVAL)
    return chosen


def note_leniency(guest: Guest, what: str, in_wasmtime: str = "refuses it") -> None:
    """Where the two differ the model follows Linux, and the report says so."""
    guest.note(Note.ASSUMED, f"{what}, as on Linux; Wasmtime {in_wasmtime}")


def locate(guest: Guest, address: Value, length: int) -> int:
    """Fixes an address, asking first whether the range can leave the memory or its block."""
    if not address.term:
        return address.bits
    check_bounds(guest, address, guest.const(64, length))
    if length:
        guest.load(address, 1)
        guest.load(guest.add(address, length - 1), 1)
    return guest.pick(address)


def check_bounds(guest: Guest, address: Value, length: Value) -> None:
    end = guest.add(guest.extend(address, 64), guest.extend(length, 64))
    guest.trap_if(guest.above(end, guest.memory_size()), Trap.MEMORY_OUT_OF_BOUNDS)


def read(guest: Guest, address: Value, length: Value) -> Data:
    if length.term:
        check_bounds(guest, address, length)
    size = guest.pick(length)
    return guest.read(locate(guest, address, size), size)


def is_plain(guest: Guest, address: Value) -> bool:
    """False for a pointer that is bounded by its block. Any operator but a sum drops the bounds."""
    return not address.term or guest.or_(address, 0).term == address.term


def is_accessible(guest: Guest, start: int, end: int) -> bool:
    """Whether the range can be read whatever the input. Guards are looked for a step at a time."""
    steps = ((at, min(_STEP, end - at)) for at in range(start, end, _STEP))
    return end - start <= FARTHEST and all(guest.accessible(*step) == step[1] for step in steps)


def check_readable(guest: Guest, address: Value, length: Value) -> None:
    """Fails as reading would. It forks only if the range may be near a fault."""
    if not (address.term or length.term):
        guest.check_readable(address, length)
        return
    check_bounds(guest, address, length)
    first, last = guest.bounds(address)
    end = min(last + guest.bounds(length)[1], guest.memory_size())
    if is_plain(guest, address) and is_accessible(guest, first, end):
        return
    if length.term:
        guest.check_readable(address, length)
    else:
        read(guest, address, length)


def read_unseen(guest: Guest, address: Value, length: Value) -> bytes:
    """Bytes that the program will not see again. There are none if the range is symbolic."""
    if address.term or length.term:
        check_readable(guest, address, length)
        (address_bits, last), (least, most) = guest.bounds(address), guest.bounds(length)
        if address_bits != last or least != most:
            return b""
        address, length = Value(32, last), Value(32, most)
    data = guest.read(address.bits, length.bits)
    return data if isinstance(data, bytes) else bytes(map(guest.peek, data))


def write(guest: Guest, address: Value, data: Data) -> None:
    guest.write(locate(guest, address, len(data)), data)


def check_alignment(guest: Guest, address: Value, alignment: int) -> None:
    if (
        guest.decide(guest.and_(address, alignment - 1))
        if address.term
        else address.bits % alignment
    ):
        message = f"a pointer passed to WASI is not aligned to {alignment} bytes"
        raise Failure("memory-out-of-bounds", message)


def put(guest: Guest, address: Value, value: Value) -> None:
    check_alignment(guest, address, value.width // 8)
    guest.store(address, value)


def put_record(guest: Guest, address: Value, layout: str, *fields: int) -> None:
    check_alignment(guest, address, 8 if "Q" in layout else 4)
    write(guest, address, struct.pack(layout, *fields))


def buffers(guest: Guest, vectors: Value, count: Value) -> Buffers:
    """The address and length of each entry of an array of `iovec`, but for empty ones."""
    check_alignment(guest, vectors, 4)
    if count.term:
        check_bounds(guest, vectors, guest.mul(guest.extend(count, 64), 8))
    size = 8 * guest.pick(count)
    start = locate(guest, vectors, size)
    table = guest.read(start, size)
    if isinstance(table, bytes):
        pairs = struct.iter_unpack("<II", table)
        return [(Value(32, address), Value(32, length)) for address, length in pairs if length]
    words = [guest.load(Value(32, at), 4) for at in range(start, start + size, 4)]
    return list(zip(words[::2], words[1::2], strict=True))


def total_length(guest: Guest, buffers: Buffers) -> Value:
    return reduce(guest.add, (length for _, length in buffers), Value(32, 0))
