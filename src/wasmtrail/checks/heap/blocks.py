"""Messages about the misuse of heap blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from wasmtrail.guest import Failure, Guard, Guest, Site
from wasmtrail.runtime import Value

# An address further than this from every block is not described by one when it is freed.
_MOST_DISTANCE = 1024
# By the runtime's number for each family of allocation functions.
_ALLOCATORS, _RELEASERS = ("malloc", "new", "new[]"), ("free or realloc", "delete", "delete[]")

Calls = tuple[Site, ...] | int
"""Or the number under which the sanitizer keeps them."""


class Block(NamedTuple):
    base: int
    size: Value
    is_freed: bool
    allocated_at: Calls
    freed_at: Calls


def allocated_blocks(guest: Guest) -> list[Block]:
    """Those of the allocator that replaces the program's."""
    sanitizer = guest.sanitizer()
    return [Block(*each) for each in sanitizer.blocks()] if sanitizer else []


def describe_free(guest: Guest, blocks: Sequence[Block], address: int) -> Failure:
    block = nearest(guest, blocks, address)
    if block is None or distance(guest, block, address) > _MOST_DISTANCE:
        return Failure("invalid-free", f"address {address:#x} is not that of a heap block")
    if block.base == address and not block.is_freed:
        return Failure("invalid-free", "freed the program's arguments or environment")
    if block.base == address:
        return failure(guest, "double-free", f"{described(guest, block)} was freed again", block)
    return failure(guest, "invalid-free", f"freed {_relative(guest, block, address)}", block)


def describe_mismatch(guest: Guest, address: int) -> Failure:
    sanitizer = guest.sanitizer()
    assert sanitizer is not None
    made, alignment, released, given_alignment, given_size = sanitizer.mismatch()
    [block] = (each for each in allocated_blocks(guest) if each.base == address)
    if made != released:
        how = f"came from {_ALLOCATORS[made]}, but was released by {_RELEASERS[released]}"
    elif alignment != given_alignment:
        first, second = (
            f"an alignment of {n}" if n else "no alignment" for n in (alignment, given_alignment)
        )
        how = f"was allocated with {first}, but deleted with {second}"
    else:
        assert given_size is not None
        how = (
            f"was deleted as one of {guest.peek(given_size)}, as through a pointer of another type"
        )
    return failure(guest, "mismatched-free", f"{described(guest, block)} {how}", block)


def describe_access(
    guest: Guest, blocks: Sequence[Block], kind: str, address: int, base: int
) -> Failure:
    if kind == "use-after-free":
        blocks = [block for block in blocks if block.is_freed]
    bounding = [block for block in blocks if block.base == base]
    block = nearest(guest, bounding or blocks, address)
    if block is None:
        return Failure(kind, f"address {address:#x} lies outside every heap block")
    size, offset = guest.peek(block.size), address - block.base
    sanitizer = guest.sanitizer()
    is_inside = kind == "heap-overflow" and 0 <= offset < size
    if is_inside and sanitizer and sanitizer.guard(address) & Guard.FORBIDDEN:
        part = "where there is no element, but an array's count or a container's spare room"
        return failure(guest, kind, f"accessed {_relative(guest, block, address)}, {part}", block)
    if is_inside and size < offset + 8:
        message = f"an access at offset {offset} runs past the end of {described(guest, block)}"
        return failure(guest, kind, message, block)
    suffix = " that was freed" if block.is_freed else ""
    return failure(guest, kind, f"accessed {_relative(guest, block, address)}{suffix}", block)


def failure(guest: Guest, kind: str, message: str, block: Block) -> Failure:
    return Failure(kind, message, _sites(guest, block.allocated_at), _sites(guest, block.freed_at))


def nearest(guest: Guest, blocks: Sequence[Block], address: int) -> Block | None:
    return min(blocks, key=lambda block: distance(guest, block, address), default=None)


def distance(guest: Guest, block: Block, address: int) -> int:
    return max(block.base - address, address - block.base - guest.peek(block.size) + 1, 0)


def described(guest: Guest, block: Block) -> str:
    size = guest.peek(block.size)
    return f"a heap block of {size} byte{'' if size == 1 else 's'}"


def _relative(guest: Guest, block: Block, address: int) -> str:
    return f"offset {address - block.base} of {described(guest, block)}"


def _sites(guest: Guest, calls: Calls) -> tuple[Site, ...]:
    if isinstance(calls, tuple):
        return calls
    sanitizer = guest.sanitizer()
    return guest.sites(sanitizer.calls(calls)) if sanitizer else ()
