"""Checks on addresses and ranges, for memories, tables, segments and arrays alike."""

from __future__ import annotations

from wasmtrail.runtime import Trap
from wasmtrail.semantics.algebra import Algebra, V
from wasmtrail.semantics.domain import Storage
from wasmtrail.semantics.store import GLOBALS, Segment

_GREATEST = 0xFFFF_FFFF


def narrowed(a: Algebra[V], value: V, trap: Trap) -> V:
    """Every space can be addressed in 32 bits, so an address or a length must fit in them."""
    if value.width == 32:
        return value
    a.trap_if(a.above(value, _GREATEST), trap)
    return a.extract(value, 0, 32)


def place(a: Algebra[V], address: V, offset: int) -> tuple[V, int]:
    """The address and the offset of an access to a memory, each within 32 bits."""
    if offset > _GREATEST:
        a.trap_if(a.const(1, 1), Trap.MEMORY_OUT_OF_BOUNDS)
        offset = 0
    return narrowed(a, address, Trap.MEMORY_OUT_OF_BOUNDS), offset


def check_range(a: Algebra[V], start: V, length: V, size: V, trap: Trap) -> None:
    ends_outside = a.above(length, a.sub(size, start))
    a.trap_if(a.or_(a.above(start, size), ends_outside), trap)


def segment_range(s: Storage[V], segment: Segment, start: V, length: V, trap: Trap) -> None:
    size = s.load(GLOBALS, s.const(32, 0), segment.length_address, 32)
    check_range(s, start, length, size, trap)
