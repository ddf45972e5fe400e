"""JavaScript's clocks, which behave as those of the WASI model do."""

from __future__ import annotations

import struct

from wasmtrail.guest import Guest, Note
from wasmtrail.producers.glue import Values
from wasmtrail.runtime import Value
from wasmtrail.wasi.world import EPOCH, FIXED_CLOCKS

_READINGS = "javascript.clock"
_START = EPOCH // 10**6


def milliseconds(guest: Guest) -> int:
    """Since 1970."""
    guest.note(Note.ASSUMED, FIXED_CLOCKS)
    readings: int = guest.recall(_READINGS, 0) + 1
    guest.remember(_READINGS, readings)
    return _START + readings


def date(guest: Guest, arguments: Values) -> Values:
    """`Date.now`"""
    return _double(milliseconds(guest))


def uptime(guest: Guest, arguments: Values) -> Values:
    """`performance.now`"""
    return _double(milliseconds(guest) - _START)


def _double(number: int) -> Values:
    return (Value(64, int.from_bytes(struct.pack("<d", number), "little")),)
