"""The blocks that a path has allocated, and messages about their misuse."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from wasmtrail.guest import Failure, Guest, Site
from wasmtrail.runtime import Value

# The runtime sets the guards of a symbolic length on one path if it has no more values than this.
MOST_EXACT_SIZES = 1024


class Shape(NamedTuple):
    """Of the room reserved for a block."""

    capacity: int
    alignment: int


class Block(NamedTuple):
    base: int
    size: Value
    allocated_at: tuple[Site, ...]
    freed_at: tuple[Site, ...] | None = None
    shape: Shape = Shape(0, 1)


class Blocks:
    """An immutable table by base address. An update copies three small dictionaries."""

    __slots__ = ("_regions",)

    def __init__(self, regions: Mapping[int, Mapping[int, Mapping[int, Block]]] = {}) -> None:
        self._regions = regions

    def get(self, base: int) -> Block | None:
        return self._regions.get(base >> 20, {}).get(base >> 13, {}).get(base)

    def with_block(self, block: Block) -> Blocks:
        base = block.base
        region = self._regions.get(base >> 20, {})
        leaf = {**region.get(base >> 13, {}), base: block}
        return Blocks({**self._regions, base >> 20: {**region, base >> 13: leaf}})

    def __iter__(self) -> Iterator[Block]:
        for region in self._regions.values():
            for leaf in region.values():
                yield from leaf.values()

    def live(self, guest: Guest, address: int) -> Block:
        """The block that is about to be freed. Anything else at `address` is a finding."""
        block = self.get(address)
        if block is None:
            block = _nearest(guest, list(self), address)
            if block is None or _distance(guest, block, address) > MOST_EXACT_SIZES:
                raise Failure("invalid-free", f"address {address:#x} is not that of a heap block")
            raise _failure("invalid-free", f"freed {_relative(guest, block, address)}", block)
        if block.freed_at is not None:
            raise _failure("double-free", f"{_described(guest, block)} was freed again", block)
        return block


def describe_access(
    guest: Guest, tables: Sequence[Blocks], kind: str, address: int, base: int
) -> Failure:
    blocks = [block for table in tables for block in table]
    if kind == "use-after-free":
        blocks = [block for block in blocks if block.freed_at is not None]
    bounding = [block for block in blocks if block.base == base]
    block = _nearest(guest, bounding or blocks, address)
    if block is None:
        return Failure(kind, f"address {address:#x} lies outside every heap block")
    size, offset = guest.peek(block.size), address - block.base
    if kind == "heap-overflow" and 0 <= offset < size:
        message = f"an access at offset {offset} runs past the end of {_described(guest, block)}"
        return _failure(kind, message, block)
    suffix = "" if block.freed_at is None else " that was freed"
    return _failure(kind, f"accessed {_relative(guest, block, address)}{suffix}", block)


def _failure(kind: str, message: str, block: Block) -> Failure:
    return Failure(kind, message, block.allocated_at, block.freed_at or ())


def _nearest(guest: Guest, blocks: Sequence[Block], address: int) -> Block | None:
    return min(blocks, key=lambda block: _distance(guest, block, address), default=None)


def _distance(guest: Guest, block: Block, address: int) -> int:
    return max(block.base - address, address - block.base - guest.peek(block.size) + 1, 0)


def _relative(guest: Guest, block: Block, address: int) -> str:
    return f"offset {address - block.base} of {_described(guest, block)}"


def _described(guest: Guest, block: Block) -> str:
    size = guest.peek(block.size)
    return f"a heap block of {size} byte{'' if size == 1 else 's'}"
