"""Loads, stores and traps in the coverage tier."""

from __future__ import annotations

from collections.abc import Callable

from wasmtrail.compiler import abi
from wasmtrail.compiler.direct import assembler as x86
from wasmtrail.compiler.direct.assembler import RAX, RCX, RDX, Memory
from wasmtrail.compiler.direct.emitter import ACCESS_CACHE, BYTES, Emitter
from wasmtrail.compiler.direct.primitives import as_condition
from wasmtrail.compiler.direct.slots import Constant, Held, in_frame
from wasmtrail.compiler.routine import Action

_MOST_DISPLACEMENT = (1 << 31) - 1


def load(e: Emitter, action: Action, address: Held) -> Held:
    assert action.result is not None
    width, slots = action.result.width, e.slots
    is_spare = isinstance(address, int) and address not in slots.held.values()
    result = address if isinstance(address, int) and is_spare else slots.fresh()

    def slowly() -> None:
        e.call_preserving("load_number")
        e.a.move(result, RAX)

    _access(e, action, address, width, abi.READ_BIT, lambda at: e.a.load(width, result, at), slowly)
    return result


def store(e: Emitter, action: Action, address: Held, value: Held) -> None:
    width, slots = action.operands[1].width, e.slots

    def slowly() -> None:
        slots.into(RCX, value)
        e.call_preserving("store_number")

    _access(
        e,
        action,
        address,
        width,
        abi.WRITE_BIT,
        lambda at: slots.store(width, at, value),
        slowly,
    )


def _access(
    e: Emitter,
    action: Action,
    address: Held,
    width: int,
    access_bit: int,
    quickly: Callable[[Memory], None],
    slowly: Callable[[], None],
) -> None:
    """Emits an access. On a miss in the access cache, the runtime does it and fills the cache."""
    a, point, (space, offset) = e.a, e.point, action.detail
    index, displacement = (
        (address, offset) if isinstance(address, int) else (None, address[0] + offset)
    )
    if displacement > _MOST_DISPLACEMENT:
        a.set(RAX, displacement)
        if index is not None:
            a.combine(x86.ADD, 64, RAX, index)
        index, displacement = RAX, 0

    def place(base: int, name: str) -> Memory:
        if space != e.surroundings.memory:
            a.set(base := RCX, f"wasmtrail.{name}.{space}")
        return base, index, displacement

    if _was_tested(e, action, width, access_bit):
        return quickly(place(BYTES, "bytes"))
    a.test_byte(place(ACCESS_CACHE, "access_cache"), access_bit * width // 8)
    a.jump_if(x86.EQUAL, ("ask", point))
    quickly(place(BYTES, "bytes"))
    a.place(("done", point))

    def ask() -> None:
        a.place(("ask", point))
        a.set(RAX, displacement) if index is None else a.load_address(
            RAX, (index, None, displacement)
        )
        a.set(RDX, space << 40 | width << 32 | point)
        slowly()
        a.jump(("done", point))

    e.later.append(ask)
    return None


def _was_tested(e: Emitter, action: Action, width: int, access_bit: int) -> bool:
    """Whether this access was already tested, and notes that it now is. Unoptimised modules access
    the same variables on the C stack again and again."""
    slot = action.operands[0].slot
    assert slot is not None
    known = e.slots.tested_accesses.get(slot, frozenset())
    if (action.detail, width, access_bit) in known:
        return True
    e.slots.tested_accesses[slot] = known | {
        (action.detail, width, each) for each in (access_bit, abi.READ_BIT)
    }
    return False


def trap_if(e: Emitter, action: Action, condition: Held) -> None:
    if condition == Constant(0) and isinstance(condition, Constant):
        return
    a, point = e.a, e.point
    a.jump_if(as_condition(a, e.slots, condition), ("trap", point))

    def trap() -> None:
        a.place(("trap", point))
        a.store_constant(64, in_frame(e.callee_slots), 1)
        e.slots.tag(e.callee_slots, 1)
        a.call_runtime("trap_if", point, e.callee_slots, action.detail.value)
        a.unreachable()

    e.later.append(trap)
