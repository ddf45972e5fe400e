"""The allocator that takes the place of the program's own.

Every byte that it holds is guarded, except those of live blocks. Where a block goes depends only on
decisions of the path, so a run on concrete inputs lays the heap out as the symbolic run did.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from wasmtrail.checks.heap.blocks import MOST_EXACT_SIZES, Block, Blocks, Shape
from wasmtrail.frontend.module import PAGE_SIZE
from wasmtrail.guest import GiveUp, Guard, Guest
from wasmtrail.runtime import Value

ALIGNMENT = 16
NULL = Value(32, 0)

# A symbolic size makes a path for each capacity that it may need. What a block leaves unused widens
# its red zone, which catches far overflows. A program with very many blocks gets tighter ones.
_ROOMY = (*(256 << 2 * step for step in range(7)), *(1 << power for power in range(21, 32)))
_TIGHT = (32, 96, *_ROOMY)
_MOST_ROOMY_BLOCKS = 4096
_MOST_SYMBOLIC_SIZE = 1 << 20

_MOST_SHARING_A_PAGE = 16 << 10
_SPARE_STEP = 4 << 10
_MOST_RED_ZONE = 64 << 10
_MOST_GUARDED_WHEN_FREED = 16 << 20
# For each shape, this much is freed after a block before its room is used again.
_QUARANTINE = 2 << 20

# Follows a block, so that a word-at-a-time search for a missing terminator goes on into the guards.
_PADDING, _PADDING_SIZE = Value(8, 0xAA), 8

_Addresses = tuple[int, "_Addresses"] | None


class _Freed(NamedTuple):
    """Three generations of one shape's freed blocks."""

    recent: _Addresses = None
    recent_bytes: int = 0
    waiting: _Addresses = None
    reusable: _Addresses = None


class _State(NamedTuple):
    blocks: Blocks = Blocks()
    freed: Mapping[Shape, _Freed] = {}
    unused: range = range(0)
    """Guarded room for small blocks."""
    spare: range | None = None
    """What is left of the real allocator's room, once the memory has refused to grow."""
    allocations: int = 0


_EMPTY, _NONE_FREED = _State(), _Freed()


class Arena:
    """`failing_size` and more bytes are refused. `spare_room` is for a memory that cannot grow."""

    def __init__(self, failing_size: int, spare_room: Callable[[Guest], range], pads: bool) -> None:
        self._failing_size, self._spare_room, self._pads = failing_size, spare_room, pads

    def blocks(self, guest: Guest) -> Blocks:
        return self._state(guest).blocks

    def allocate(self, guest: Guest, size: Value, alignment: int = ALIGNMENT) -> Value:
        """A block of zeros, or null."""
        state = self._state(guest)
        capacity = self._capacity(guest, state, size)
        if capacity is None:
            return NULL
        shape = Shape(capacity, max(alignment, ALIGNMENT))
        state, base = self._reserve(guest, state, shape)
        block = Block(base, size, guest.stack(), None, shape)
        guest.remember(
            self, _State(state.blocks.with_block(block), *state[1:-1], state.allocations + 1)
        )
        if self._pads:
            _pad(guest, block)
        return _open(guest, block)

    def free(self, guest: Guest, pointer: Value) -> None:
        if address := guest.pick(pointer):
            self._release(guest, self.blocks(guest).live(guest, address))

    def reallocate(
        self, guest: Guest, pointer: Value, size: Value, alignment: int = ALIGNMENT
    ) -> Value:
        """Always moves the block, so that a stale pointer is always a finding."""
        address = guest.pick(pointer)
        if not address:
            return self.allocate(guest, size, alignment)
        old = self.blocks(guest).live(guest, address)
        moved = self.allocate(guest, size, alignment)
        if not guest.peek(moved):
            return NULL
        kept = guest.select(guest.below(size, old.size), size, old.size)
        if kept.term:
            self._copy_generously(guest, old, guest.peek(moved))
        else:
            guest.copy(moved, Value(32, address), kept)
        self._release(guest, old)
        return moved

    def size_of(self, guest: Guest, pointer: Value) -> Value:
        address = guest.pick(pointer)
        return self.blocks(guest).live(guest, address).size if address else NULL

    def _state(self, guest: Guest) -> _State:
        state: _State = guest.recall(self, _EMPTY)
        return state

    def _capacity(self, guest: Guest, state: _State, size: Value) -> int | None:
        capacities = _ROOMY if state.allocations < _MOST_ROOMY_BLOCKS else _TIGHT
        if not size.term:
            fitting = (capacity for capacity in capacities if size.bits <= capacity)
            return next(fitting) if size.bits < self._failing_size else None
        if not guest.decide(guest.below(size, self._failing_size)):
            return None
        for capacity in capacities:
            if capacity > _MOST_SYMBOLIC_SIZE:
                break
            if not guest.decide(guest.above(size, capacity)):
                return capacity
        least, greatest = guest.bounds(size)
        if greatest - least >= MOST_EXACT_SIZES:
            message = "blocks whose size depends on the input were followed only up to 1 MiB"
            raise GiveUp("allocation-limit", message)
        return next(each for each in capacities if not guest.decide(guest.above(size, each)))

    def _reserve(self, guest: Guest, state: _State, shape: Shape) -> tuple[_State, int]:
        """Room that holds zeros, and has a red zone before it and, if it is small, all over it."""
        freed = state.freed.get(shape, _NONE_FREED)
        if not freed.reusable and freed.recent_bytes >= _QUARANTINE:
            freed = _Freed(None, 0, freed.recent, freed.waiting)
            state = state._replace(freed={**state.freed, shape: freed})
        if freed.reusable:
            base, rest = freed.reusable
            _guard(guest, base, shape.capacity, Guard.NONE)
            guest.fill(Value(32, base), Value(8, 0), Value(32, shape.capacity))
            if _is_small(shape):
                _guard(guest, base, shape.capacity, Guard.RED_ZONE)
            return state._replace(freed={**state.freed, shape: _Freed(*freed[:-1], rest)}), base

        gap = _gap(shape)
        needed = 2 * gap + shape.alignment + shape.capacity
        if not _is_small(shape):
            state, room = self._take(guest, state, needed)
            base = _aligned(room.start + gap, shape.alignment)
            _guard(guest, base - gap, gap, Guard.RED_ZONE)
            _guard(guest, base + shape.capacity, gap, Guard.RED_ZONE)
            return state, base
        room = state.unused
        if len(room) < needed:
            state, room = self._take(guest, state, needed)
            _guard(guest, room.start, len(room), Guard.RED_ZONE)
        base = _aligned(room.start + gap, shape.alignment)
        return _State(*state[:2], range(base + shape.capacity, room.stop), *state[3:]), base

    def _take(self, guest: Guest, state: _State, size: int) -> tuple[_State, range]:
        """At least `size` bytes that nothing else uses."""
        end = guest.memory_size()
        if guest.grow_memory(-(-size // PAGE_SIZE)):
            return state, range(end, guest.memory_size())
        size = _aligned(size, _SPARE_STEP)
        spare = self._spare_room(guest) if state.spare is None else state.spare
        if len(spare) < size:
            message = "the memory is too small for the program's blocks and their red zones"
            raise GiveUp("allocation-limit", message)
        return state._replace(spare=spare[:-size]), spare[-size:]

    def _copy_generously(self, guest: Guest, old: Block, base: int) -> None:
        """Copies as much as may be needed. A symbolic length would make a term of every byte."""
        new = self.blocks(guest).live(guest, base)
        length = min(_size_range(guest, old)[1], _size_range(guest, new)[1])
        _guard(guest, old.base, length, Guard.NONE)
        _guard(guest, base, length, Guard.NONE)
        guest.copy(Value(32, base), Value(32, old.base), Value(32, length))
        if _is_small(new.shape):
            _guard(guest, base, length, Guard.RED_ZONE)
        _open(guest, new)

    def _release(self, guest: Guest, block: Block) -> None:
        state, shape = self._state(guest), block.shape
        _guard(guest, block.base, min(shape.capacity, _MOST_GUARDED_WHEN_FREED), Guard.FREED)
        freed = state.freed.get(shape, _NONE_FREED)
        recent_bytes = freed.recent_bytes + shape.capacity + _gap(shape)
        freed = _Freed((block.base, freed.recent), recent_bytes, freed.waiting, freed.reusable)
        blocks = state.blocks.with_block(Block(*block[:3], guest.stack(), shape))
        guest.remember(self, _State(blocks, {**state.freed, shape: freed}, *state[2:]))


def _open(guest: Guest, block: Block) -> Value:
    """Lifts the guards from a block's bytes, and gives the pointer to it."""
    base, (least, greatest) = block.base, _size_range(guest, block)
    if not _is_small(block.shape):
        end = min(greatest + _MOST_RED_ZONE, block.shape.capacity)
        _guard(guest, base + least, end - least, Guard.RED_ZONE)
    if greatest - least < MOST_EXACT_SIZES:
        guest.guard(base, block.size, Guard.NONE)
        return Value(32, base)
    _guard(guest, base, greatest, Guard.NONE)
    return guest.bounded_pointer(base, block.size)


def _pad(guest: Guest, block: Block) -> None:
    least, greatest = _size_range(guest, block)
    start, length = block.base + least, _aligned(greatest, _PADDING_SIZE) - least
    if length and greatest - least < MOST_EXACT_SIZES:
        _guard(guest, start, length, Guard.NONE)
        guest.fill(Value(32, start), _PADDING, Value(32, length))
        if least < greatest:
            guest.fill(Value(32, start), Value(8, 0), guest.sub(block.size, least))
        _guard(guest, start, length, Guard.RED_ZONE)


def _size_range(guest: Guest, block: Block) -> tuple[int, int]:
    least, greatest = guest.bounds(block.size)
    return least, min(greatest, block.shape.capacity)


def _is_small(shape: Shape) -> bool:
    return max(shape) <= _MOST_SHARING_A_PAGE


def _gap(shape: Shape) -> int:
    """The least red zone between two blocks."""
    return 32 if shape.capacity < 256 else min(shape.capacity // 2, 4096)


def _aligned(number: int, alignment: int) -> int:
    return -(-number // alignment) * alignment


def _guard(guest: Guest, address: int, length: int, guard: Guard) -> None:
    guest.guard(address, Value(32, length), guard)
