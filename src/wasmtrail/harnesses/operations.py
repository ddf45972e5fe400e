"""The few operations onto which every tool's harness imports map."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import methodcaller

from wasmtrail import results
from wasmtrail.frontend.module import FunctionType, Import, ValueType
from wasmtrail.guest import DeclaredBlocks, Exit, Guest, HostFunction, answers, words
from wasmtrail.runtime import Op, Trap, Value

Table = Mapping[str, HostFunction | Callable[[Import, FunctionType], HostFunction | None]]
"""By `module.name`: the function, or what makes it for an import."""

I32 = ValueType.I32
SCALARS = (I32, ValueType.I64, ValueType.F32, ValueType.F64)
NUMBERS = (*SCALARS, ValueType.V128)

_NUMBERED = methodcaller("name_for_input")


def fresh(type: ValueType, name: Callable[[Guest], str] = _NUMBERED) -> HostFunction:
    return HostFunction(FunctionType((), (type,)), lambda g, _: g.new_input(name(g), type))


def assume(guest: Guest, condition: Value) -> None:
    guest.trap_if(guest.equal(condition, 0), Trap.REJECTED)


def at_most(guest: Guest, name: str, most: int) -> Value:
    """A fresh `i32`. It is constrained and not masked, so the program sees what reports show."""
    (value,) = guest.new_input(name, I32)
    guest.trap_if(guest.above(value, most), Trap.REJECTED)
    return value


def in_range(guest: Guest, name: str, low: Value, high: Value) -> Value:
    """Signed, with `high` excluded."""
    (value,) = guest.new_input(name, I32)
    above_low, below_high = guest.compare(Op.LE_S, low, value), guest.compare(Op.LT_S, value, high)
    assume(guest, guest.and_(above_low, below_high))
    return value


def pick_range(guest: Guest, address: Value, length: Value) -> tuple[int, int]:
    """Asks first whether the range can be out of bounds, which enumeration might never reach."""
    end = guest.add(guest.extend(address, 64), guest.extend(length, 64))
    guest.trap_if(guest.above(end, guest.memory_size()), Trap.MEMORY_OUT_OF_BOUNDS)
    return guest.pick(address), guest.pick(length)


def ignored(type: FunctionType) -> HostFunction:
    return HostFunction(type, lambda guest, arguments: (), inline=True)


def is_symbolic(item: Import, type: FunctionType) -> HostFunction:
    """In a replay nothing is symbolic, so the answer is recorded."""

    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        start, length = pick_range(guest, *arguments)
        data = guest.read(start, length)
        if answers.is_next(guest, item):
            return answers.play_back(guest, item, type)
        symbolic = not isinstance(data, bytes) and any(byte.term for byte in data)
        answer = results.Value("i32", symbolic.to_bytes(4, "little"))
        answers.record(guest, answers.heading(item), answer)
        return (guest.const(32, symbolic),)

    return HostFunction(words(2, 1), call)


def declare_block(blocks: DeclaredBlocks) -> HostFunction:
    return HostFunction(words(2, 1), lambda g, block: (blocks.declare(g, *block),))


def release_block(blocks: DeclaredBlocks, *, returns_pointer: bool = False) -> HostFunction:
    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        plain_pointer = blocks.release(guest, arguments[0])
        return (plain_pointer,) if returns_pointer else ()

    return HostFunction(words(1, returns_pointer), call)


def _require(trap: Trap) -> HostFunction:
    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        guest.trap_if(guest.equal(arguments[0], 0), trap)
        return ()

    return HostFunction(words(1), call, inline=True)


def _exit(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    raise Exit(arguments[0])


NEW_WORD = fresh(I32)
ASSUME = _require(Trap.REJECTED)
ASSERT = _require(Trap.ASSERTION)
EXIT = HostFunction(words(1), _exit)
