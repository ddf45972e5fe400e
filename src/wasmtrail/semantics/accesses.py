"""The table of instructions that read or change the store."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from wasmtrail.frontend.binary.opcodes import INSTRUCTION_NAMES
from wasmtrail.frontend.module import FunctionType
from wasmtrail.runtime import Op, Trap
from wasmtrail.semantics import atomics, vectors
from wasmtrail.semantics.algebra import Algebra, V
from wasmtrail.semantics.domain import Storage
from wasmtrail.semantics.heap import casts, objects
from wasmtrail.semantics.operators import SIGNS, Operator, Row
from wasmtrail.semantics.ranges import check_range, narrowed, place, segment_range
from wasmtrail.semantics.scalars import Operation
from wasmtrail.semantics.stack import Ref, flatten, group
from wasmtrail.semantics.store import (
    CELL_SIZE,
    GLOBALS,
    SEGMENTS,
    Instance,
    Memory,
    Segment,
    Table,
    widths_of,
)
from wasmtrail.semantics.vectors import Vector


def global_get(s: Storage[V], instance: Instance, index: int) -> Any:
    variable = instance.globals[index]
    parts = [
        s.load(GLOBALS, s.const(32, 0), variable.address + 8 * half, width)
        if variable.type.mutable
        else s.const(width, variable.initial[half])
        for half, width in enumerate(widths_of([variable.type.content]))
    ]
    return group(variable.type.content, *parts)


def global_set(s: Storage[V], instance: Instance, value: Any, index: int) -> None:
    variable = instance.globals[index]
    for half, part in enumerate(flatten([value])):
        if variable.floor is not None:
            s.trap_if(s.compare(Op.LT_S, part, variable.floor), Trap.STACK_EXHAUSTED)
        s.store(GLOBALS, s.const(32, 0), variable.address + 8 * half, part)


def load(width: int, finish: Operation) -> Operation:
    return lambda s, instance, address, memory, offset: finish(
        s, s.load(instance.memories[memory].space, *place(s, address, offset), width)
    )


def store(width: int) -> Operation:
    return lambda s, instance, address, value, memory, offset: s.store(
        instance.memories[memory].space, *place(s, address, offset), s.extract(value, 0, width)
    )


def load_vector(
    s: Storage[V], instance: Instance, address: V, memory: int, offset: int
) -> Vector[V]:
    space, (address, offset) = instance.memories[memory].space, place(s, address, offset)
    high = s.load(space, address, offset + 8, 64)
    return Vector(s.load(space, address, offset, 64), high)


def store_vector(
    s: Storage[V], instance: Instance, address: V, value: Vector[V], memory: int, offset: int
) -> None:
    space, (address, offset) = instance.memories[memory].space, place(s, address, offset)
    # If the high half is in bounds, so is the low one: nothing is written before a trap.
    s.store(space, address, offset + 8, value.high)
    s.store(space, address, offset, value.low)


def load_lane(width: int) -> Operation:
    read = load(width, lambda a, value: value)
    return lambda s, instance, address, vector, memory, offset, lane: vectors.replace_lane(
        s, vector, read(s, instance, address, memory, offset), lane
    )


def store_lane(width: int) -> Operation:
    return lambda s, instance, address, vector, memory, offset, lane: store(width)(
        s, instance, address, vectors.get_lane(s, vector, lane, width), memory, offset
    )


def size_of(s: Storage[V], array: Memory | Table) -> V:
    return s.extract(s.size(array.space), array.unit.bit_length() - 1, 32)


def _size(s: Storage[V], array: Memory | Table) -> V:
    return s.extend(size_of(s, array), 64 if array.type.is_64 else 32)


def grow(s: Storage[V], array: Memory | Table, wanted: V) -> tuple[V, V]:
    """The size before, or -1 for failure, and how much was added."""
    before = size_of(s, array)
    room = s.extend(s.sub(s.const(32, array.limit), before), wanted.width)
    fits = s.pick(s.compare(Op.LE_U, wanted, room))
    added = s.pick(s.select(fits, s.extract(wanted, 0, 32), 0))
    s.resize(array.space, s.mul(s.extend(s.add(before, added), 64), array.unit))
    return s.select(fits, s.extend(before, wanted.width), -1), added


def drop(s: Storage[V], segment: Segment) -> None:
    s.store(GLOBALS, s.const(32, 0), segment.length_address, s.const(32, 0))


def _in_memory(a: Algebra[V], *values: V) -> list[V]:
    return [narrowed(a, each, Trap.MEMORY_OUT_OF_BOUNDS) for each in values]


def _in_table(a: Algebra[V], *values: V) -> list[V]:
    return [narrowed(a, each, Trap.TABLE_OUT_OF_BOUNDS) for each in values]


def memory_fill(s: Storage[V], instance: Instance, at: V, byte: V, length: V, memory: int) -> None:
    at, length = _in_memory(s, at, length)
    s.fill(instance.memories[memory].space, at, s.extract(byte, 0, 8), length)


def memory_copy(
    s: Storage[V], instance: Instance, at: V, origin: V, length: V, memory: int, source: int
) -> None:
    at, origin, length = _in_memory(s, at, origin, length)
    s.copy(instance.memories[memory].space, at, instance.memories[source].space, origin, length)


def memory_init(
    s: Storage[V], instance: Instance, at: V, origin: V, length: V, index: int, memory: int
) -> None:
    segment, (at,) = instance.data[index], _in_memory(s, at)
    segment_range(s, segment, origin, length, Trap.MEMORY_OUT_OF_BOUNDS)
    s.copy(instance.memories[memory].space, at, SEGMENTS, s.add(origin, segment.address), length)


def cell(s: Storage[V], table: Table, index: V) -> V:
    (index,) = _in_table(s, index)
    s.trap_if(s.compare(Op.LE_U, size_of(s, table), index), Trap.TABLE_OUT_OF_BOUNDS)
    return s.mul(index, CELL_SIZE)


def cells(s: Storage[V], table: Table, start: V, count: V) -> V:
    (start,) = _in_table(s, start)
    check_range(s, start, count, size_of(s, table), Trap.TABLE_OUT_OF_BOUNDS)
    return s.mul(start, CELL_SIZE)


def table_get(s: Storage[V], instance: Instance, at: V, index: int) -> Ref[V]:
    table = instance.tables[index]
    return Ref(s.load(table.space, cell(s, table, at), 0, 32))


def table_set(s: Storage[V], instance: Instance, at: V, reference: Ref[V], index: int) -> None:
    table = instance.tables[index]
    s.store(table.space, cell(s, table, at), 0, reference.bits)


def table_fill(
    s: Storage[V], instance: Instance, at: V, reference: Ref[V], count: V, index: int
) -> None:
    table, (count,) = instance.tables[index], _in_table(s, count)
    s.fill(table.space, cells(s, table, at, count), reference.bits, s.mul(count, CELL_SIZE))


def table_grow(s: Storage[V], instance: Instance, reference: Ref[V], wanted: V, index: int) -> V:
    end = size_of(s, instance.tables[index])
    result, added = grow(s, instance.tables[index], wanted)
    table_fill(s, instance, end, reference, added, index)
    return result


def table_copy(
    s: Storage[V], instance: Instance, at: V, origin: V, count: V, index: int, source_index: int
) -> None:
    table, source = instance.tables[index], instance.tables[source_index]
    (count,) = _in_table(s, count)
    at, origin = cells(s, table, at, count), cells(s, source, origin, count)
    s.copy(table.space, at, source.space, origin, s.mul(count, CELL_SIZE))


def table_init(
    s: Storage[V], instance: Instance, at: V, origin: V, count: V, element: int, index: int
) -> None:
    table, segment = instance.tables[index], instance.elements[element]
    segment_range(s, segment, origin, count, Trap.TABLE_OUT_OF_BOUNDS)
    origin = s.add(s.mul(origin, CELL_SIZE), segment.address)
    s.copy(table.space, cells(s, table, at, count), SEGMENTS, origin, s.mul(count, CELL_SIZE))


def indirect_callee(s: Storage[V], instance: Instance, at: V, type: FunctionType, table: int) -> V:
    """The number of the function that `call_indirect` calls."""
    reference = table_get(s, instance, at, table).bits
    s.trap_if(s.equal(reference, 0), Trap.NULL_CALL)
    reference = s.pick(reference)
    descriptor = casts.function_descriptor(s, reference)
    s.trap_if(casts.is_no_subtype(s, instance, descriptor, type.heap), Trap.SIGNATURE_MISMATCH)
    return s.sub(reference, 1)


def _extended(a: Algebra[V], value: V, width: int, signed: bool) -> V:
    return a.extend(value, width, signed=signed)


def _widened(a: Algebra[V], value: V, width: int, signed: bool) -> Vector[V]:
    return vectors.from_lanes(a, vectors.widen(a, value, width, signed))


def _zero_padded(a: Algebra[V], value: V) -> Vector[V]:
    return Vector(a.extend(value, 64), a.const(64, 0))


def _loads_and_stores() -> Iterator[Row]:
    for type, width in (("i32", 32), ("i64", 64), ("f32", 32), ("f64", 64)):
        yield f"{type}.load", 1, load(width, lambda a, value: value)
        yield f"{type}.store", 2, store(width)
    for bits in (8, 16, 32, 64):
        for sign, signed in SIGNS.items():
            for width in (32, 64):
                extend = partial(_extended, width=width, signed=signed)
                yield f"i{width}.load{bits}_{sign}", 1, load(bits, extend)
            widen = partial(_widened, width=2 * bits, signed=signed)
            yield f"v128.load{bits}x{64 // bits}_{sign}", 1, load(64, widen)
        yield f"i32.store{bits}", 2, store(bits)
        yield f"i64.store{bits}", 2, store(bits)
        yield f"v128.load{bits}_splat", 1, load(bits, vectors.splat)
        yield f"v128.load{bits}_zero", 1, load(bits, _zero_padded)
        yield f"v128.load{bits}_lane", 2, load_lane(bits)
        yield f"v128.store{bits}_lane", 2, store_lane(bits)


_ROWS: tuple[Row, ...] = (
    *_loads_and_stores(),
    *atomics.ROWS,
    *objects.ROWS,
    *casts.ROWS,
    ("v128.load", 1, load_vector),
    ("v128.store", 2, store_vector),
    ("global.get", 0, global_get),
    ("global.set", 1, global_set),
    ("ref.func", 0, lambda s, instance, at: Ref(s.const(32, instance.functions[at].reference))),
    ("memory.size", 0, lambda s, instance, index: _size(s, instance.memories[index])),
    ("memory.grow", 1, lambda s, instance, by, index: grow(s, instance.memories[index], by)[0]),
    ("memory.fill", 3, memory_fill),
    ("memory.copy", 3, memory_copy),
    ("memory.init", 3, memory_init),
    ("data.drop", 0, lambda s, instance, index: drop(s, instance.data[index])),
    ("table.get", 1, table_get),
    ("table.set", 2, table_set),
    ("table.size", 0, lambda s, instance, index: _size(s, instance.tables[index])),
    ("table.grow", 2, table_grow),
    ("table.fill", 3, table_fill),
    ("table.copy", 3, table_copy),
    ("table.init", 3, table_init),
    ("elem.drop", 0, lambda s, instance, index: drop(s, instance.elements[index])),
)

ACCESSES = {
    name: Operator(arity, apply) for name, arity, apply in _ROWS if name in INSTRUCTION_NAMES
}
"""Each takes the storage and the instance before its operands."""
