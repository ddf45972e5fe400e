"""Blocks that the program's own allocator reports through another tool's imports.

They may lie side by side, so they get no red zones: the pointer itself carries the bounds.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from wasmtrail.checks.heap.blocks import Block, describe_free
from wasmtrail.guest import Guard, Guest
from wasmtrail.runtime import Value

_BLOCKS = "heap.declared"


class _Table:
    """Immutable, by base address. An update copies three small dictionaries."""

    __slots__ = ("_regions",)

    def __init__(self, regions: Mapping[int, Mapping[int, Mapping[int, Block]]] = {}) -> None:
        self._regions = regions

    def get(self, base: int) -> Block | None:
        return self._regions.get(base >> 20, {}).get(base >> 13, {}).get(base)

    def with_block(self, block: Block) -> _Table:
        base = block.base
        region = self._regions.get(base >> 20, {})
        leaf = {**region.get(base >> 13, {}), base: block}
        return _Table({**self._regions, base >> 20: {**region, base >> 13: leaf}})

    def __iter__(self) -> Iterator[Block]:
        for region in self._regions.values():
            for leaf in region.values():
                yield from leaf.values()


_EMPTY = _Table()


def blocks(guest: Guest) -> list[Block]:
    return list(_table(guest))


def declare(guest: Guest, base: Value, size: Value) -> Value:
    address = guest.pick(base)
    if not address:  # The allocator has failed.
        return base
    _mark(guest, address, 0)
    block = Block(address, size, False, guest.stack(), ())
    guest.remember(_BLOCKS, _table(guest).with_block(block))
    return guest.bounded_pointer(address, size)


def release(guest: Guest, pointer: Value) -> Value:
    if address := guest.pick(pointer):
        table = _table(guest)
        block = table.get(address)
        if block is None or block.is_freed:
            raise describe_free(guest, [block] if block else list(table), address)
        _mark(guest, address, Guard.RELEASED)
        freed = block._replace(is_freed=True, freed_at=guest.stack())
        guest.remember(_BLOCKS, table.with_block(freed))
    return Value(32, address)


def _table(guest: Guest) -> _Table:
    table: _Table = guest.recall(_BLOCKS, _EMPTY)
    return table


def _mark(guest: Guest, address: int, bit: int) -> None:
    if sanitizer := guest.sanitizer():
        sanitizer.change_guards(address, 1, 0xFF ^ Guard.RELEASED, bit)
