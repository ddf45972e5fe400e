"""Blocks that the program's own allocator reports through another tool's imports.

They may lie side by side, so they get no red zones: the pointer itself carries the bounds.
"""

from __future__ import annotations

from wasmtrail.checks.heap.blocks import MOST_EXACT_SIZES, Block, Blocks
from wasmtrail.guest import Guard, Guest
from wasmtrail.runtime import Value

_BLOCKS, _HAS_FREED = "heap.declared", "heap.has_freed"
_NONE = Blocks()


def blocks(guest: Guest) -> Blocks:
    table: Blocks = guest.recall(_BLOCKS, _NONE)
    return table


def declare(guest: Guest, base: Value, size: Value) -> Value:
    address = guest.pick(base)
    if not address:  # The allocator has failed.
        return base
    if guest.recall(_HAS_FREED):
        _guard(guest, address, size, Guard.NONE)
    guest.remember(_BLOCKS, blocks(guest).with_block(Block(address, size, guest.stack())))
    return guest.bounded_pointer(address, size)


def release(guest: Guest, pointer: Value) -> Value:
    address = guest.pick(pointer)
    if address:
        table = blocks(guest)
        block = table.live(guest, address)
        _guard(guest, address, block.size, Guard.RELEASED)
        guest.remember(_BLOCKS, table.with_block(block._replace(freed_at=guest.stack())))
        guest.remember(_HAS_FREED, True)
    return Value(32, address)


def _guard(guest: Guest, address: int, size: Value, guard: Guard) -> None:
    """Of a size with many possible values, it errs towards fewer guards."""
    room = guest.memory_size() - address
    if room <= 0:
        return
    least, greatest = guest.bounds(size)
    most = min(greatest, room, least + MOST_EXACT_SIZES - 1)
    if most < greatest and guard is Guard.NONE:
        size = Value(32, min(greatest, room))
    elif most < greatest:
        size = guest.select(guest.below(size, most), size, most)
    guest.guard(address, size, guard)
