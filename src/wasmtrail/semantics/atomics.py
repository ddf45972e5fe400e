"""Atomic accesses. There is one thread, so they only add a check of the alignment."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wasmtrail.runtime import Op, Trap
from wasmtrail.semantics.algebra import V
from wasmtrail.semantics.domain import Storage
from wasmtrail.semantics.operators import Row
from wasmtrail.semantics.ranges import place
from wasmtrail.semantics.scalars import INTEGER_BINARY, Operation
from wasmtrail.semantics.store import Instance

_NOT_EQUAL, _TIMED_OUT = 1, 2
_UPDATES: dict[str, tuple[int, Operation]] = {
    **{name: (1, INTEGER_BINARY[name]) for name in ("add", "sub", "and", "or", "xor")},
    "xchg": (1, lambda a, old, new: new),
    "cmpxchg": (2, lambda a, old, expected, new: a.select(a.equal(old, expected), new, old)),
}


def _aligned(
    s: Storage[V], instance: Instance, address: V, memory: int, offset: int, bits: int
) -> tuple[int, V, int]:
    if bits > 8:
        s.trap_if(s.and_(s.add(address, offset), bits // 8 - 1), Trap.UNALIGNED_ATOMIC)
    return instance.memories[memory].space, *place(s, address, offset)


def _load(width: int, bits: int) -> Operation:
    return lambda s, instance, address, memory, offset: s.extend(
        s.load(*_aligned(s, instance, address, memory, offset, bits), bits), width
    )


def _store(bits: int) -> Operation:
    return lambda s, instance, address, value, memory, offset: s.store(
        *_aligned(s, instance, address, memory, offset, bits), s.extract(value, 0, bits)
    )


def _update(width: int, bits: int, change: Operation) -> Operation:
    def apply(s: Storage[V], instance: Instance, address: V, *rest: Any) -> V:
        *operands, memory, offset = rest
        where = _aligned(s, instance, address, memory, offset, bits)
        old = s.load(*where, bits)
        s.store(*where, change(s, old, *(s.extract(each, 0, bits) for each in operands)))
        return s.extend(old, width)

    return apply


def _notify(s: Storage[V], instance: Instance, address: V, count: V, memory: int, offset: int) -> V:
    s.load(*_aligned(s, instance, address, memory, offset, 32), 32)
    return s.const(32, 0)


def _wait(
    s: Storage[V], instance: Instance, address: V, expected: V, timeout: V, memory: int, offset: int
) -> V:
    bits = expected.width
    waits = s.equal(s.load(*_aligned(s, instance, address, memory, offset, bits), bits), expected)
    s.trap_if(s.const(1, not instance.memories[memory].type.is_shared), Trap.UNSHARED_WAIT)
    s.trap_if(s.and_(waits, s.compare(Op.LT_S, timeout, 0)), Trap.ENDLESS_WAIT)
    return s.select(waits, s.const(32, _TIMED_OUT), _NOT_EQUAL)


def _accesses() -> Iterator[Row]:
    for width in (32, 64):
        for bits in (each for each in (8, 16, 32, 64) if each <= width):
            size, unsigned = ("", "") if bits == width else (bits, "_u")
            yield f"i{width}.atomic.load{size}{unsigned}", 1, _load(width, bits)
            yield f"i{width}.atomic.store{size}", 2, _store(bits)
            for name, (operands, change) in _UPDATES.items():
                update = _update(width, bits, change)
                yield f"i{width}.atomic.rmw{size}.{name}{unsigned}", 1 + operands, update


ROWS: tuple[Row, ...] = (
    *_accesses(),
    ("memory.atomic.notify", 2, _notify),
    ("memory.atomic.wait32", 3, _wait),
    ("memory.atomic.wait64", 3, _wait),
    ("atomic.fence", 0, lambda s, instance: None),
)
