"""The instructions on structs and arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from wasmtrail.frontend.module import Aggregate, Field, ValueType
from wasmtrail.runtime import HeapService, Op, Trap
from wasmtrail.semantics.algebra import V
from wasmtrail.semantics.domain import Storage
from wasmtrail.semantics.heap.layout import ELEMENTS, Form, offsets_of, size_of
from wasmtrail.semantics.operators import Row
from wasmtrail.semantics.ranges import check_range, segment_range
from wasmtrail.semantics.scalars import Operation
from wasmtrail.semantics.stack import Ref, flatten, group
from wasmtrail.semantics.store import SEGMENTS, Instance, widths_of


def allocate(s: Storage[V], instance: Instance, descriptor: int, length: V | None = None) -> V:
    count = s.const(32, 0) if length is None else length
    which = s.const(32, descriptor)
    return s.serve_heap(instance.heap.headers, HeapService.ALLOCATE, which, count)


def read(
    s: Storage[V], instance: Instance, address: V, offset: int, field: Field, signed: bool = False
) -> Any:
    space = instance.heap.objects
    if field.packed_width:
        return s.extend(s.load(space, address, offset, field.packed_width), 32, signed=signed)
    widths = enumerate(widths_of([field.type]))
    return group(
        field.type, *[s.load(space, address, offset + 8 * at, width) for at, width in widths]
    )


def write(
    s: Storage[V], instance: Instance, address: V, offset: int, field: Field, value: Any
) -> None:
    for at, part in enumerate(_packed(s, field, value)):
        s.store(instance.heap.objects, address, offset + 8 * at, part)


def write_all(
    s: Storage[V],
    instance: Instance,
    address: V,
    form: Form,
    fields: Sequence[Field],
    values: Sequence[Any],
) -> None:
    for offset, field, value in zip(offsets_of(form, fields), fields, values, strict=False):
        write(s, instance, address, offset, field, value)


def not_null(s: Storage[V], reference: Ref[V]) -> V:
    s.trap_if(s.equal(reference.bits, 0), Trap.NULL_REFERENCE)
    return reference.bits


def _packed(s: Storage[V], field: Field, value: Any) -> list[V]:
    return [s.extract(value, 0, field.packed_width)] if field.packed_width else flatten([value])


# Structs


def struct_new(s: Storage[V], instance: Instance, values: Sequence[Any], type: Aggregate) -> Ref[V]:
    address = allocate(s, instance, instance.descriptor(type.heap))
    write_all(s, instance, address, Form.STRUCT, type.fields, values)
    return Ref(address)


def _field(type: Aggregate, index: int) -> tuple[int, Field]:
    return offsets_of(Form.STRUCT, type.fields[:index])[-1], type.fields[index]


def struct_get(
    s: Storage[V], instance: Instance, struct: Ref[V], type: Aggregate, index: int, *, signed: bool
) -> Any:
    return read(s, instance, not_null(s, struct), *_field(type, index), signed)


def struct_set(
    s: Storage[V], instance: Instance, struct: Ref[V], value: Any, type: Aggregate, index: int
) -> None:
    write(s, instance, not_null(s, struct), *_field(type, index), value)


# Arrays


def array_new_default(s: Storage[V], instance: Instance, length: V, type: Aggregate) -> Ref[V]:
    address = allocate(s, instance, instance.descriptor(type.heap), length)
    s.store(instance.heap.objects, address, 0, length)
    return Ref(address)


def array_new(s: Storage[V], instance: Instance, value: Any, length: V, type: Aggregate) -> Ref[V]:
    array = array_new_default(s, instance, length, type)
    _fill(s, instance, s.add(array.bits, ELEMENTS), value, length, type)
    return array


def array_new_fixed(
    s: Storage[V], instance: Instance, values: Sequence[Any], type: Aggregate, length: int
) -> Ref[V]:
    array = array_new_default(s, instance, s.const(32, length), type)
    write_all(s, instance, array.bits, Form.ARRAY, type.fields * length, values)
    return array


def array_len(s: Storage[V], instance: Instance, array: Ref[V]) -> V:
    return s.load(instance.heap.objects, not_null(s, array), 0, 32)


def _bytes(s: Storage[V], count: V, type: Aggregate) -> V:
    return s.mul(count, size_of(type.fields[0]))


def _open(s: Storage[V], instance: Instance, array: Ref[V]) -> tuple[V, V]:
    """Its address and its length. An address that is symbolic in both the array and the index
    would range over all that lies between the arrays, so each array gets a path."""
    address = s.pick(not_null(s, array))
    return address, s.load(instance.heap.objects, address, 0, 32)


def _element(s: Storage[V], instance: Instance, array: Ref[V], index: V, type: Aggregate) -> V:
    """Its address, less `ELEMENTS`."""
    address, length = _open(s, instance, array)
    s.trap_if(s.compare(Op.LE_U, length, index), Trap.ARRAY_OUT_OF_BOUNDS)
    return s.add(_bytes(s, index, type), address)


def _elements(
    s: Storage[V], instance: Instance, array: Ref[V], start: V, count: V, type: Aggregate
) -> V:
    address, length = _open(s, instance, array)
    check_range(s, start, count, length, Trap.ARRAY_OUT_OF_BOUNDS)
    return s.add(_bytes(s, start, type), s.add(address, ELEMENTS))


def array_get(
    s: Storage[V], instance: Instance, array: Ref[V], index: V, type: Aggregate, *, signed: bool
) -> Any:
    address = _element(s, instance, array, index, type)
    return read(s, instance, address, ELEMENTS, type.fields[0], signed)


def array_set(
    s: Storage[V], instance: Instance, array: Ref[V], index: V, value: Any, type: Aggregate
) -> None:
    write(s, instance, _element(s, instance, array, index, type), ELEMENTS, type.fields[0], value)


def _fill(s: Storage[V], instance: Instance, at: V, value: Any, count: V, type: Aggregate) -> None:
    space, size = instance.heap.objects, _bytes(s, count, type)
    if type.fields[0].type is not ValueType.V128:
        s.fill(space, at, _packed(s, type.fields[0], value)[0], size)
        return
    # A pattern is at most 64 bits. So one vector is written, and then copied in doubling runs.
    size, at = s.pick(size), s.pick(at)
    for half, part in enumerate(value):
        s.fill(
            space, s.select(size, s.add(at, 8 * half), at), part, s.select(size, s.const(32, 8), 0)
        )
    for done in (1 << bits for bits in range(4, 30)):
        start = s.select(s.above(size, done), s.const(32, done), size)
        left = s.sub(size, start)
        s.copy(space, s.add(at, start), space, at, s.select(s.below(left, done), left, done))


def array_fill(
    s: Storage[V],
    instance: Instance,
    array: Ref[V],
    start: V,
    value: Any,
    count: V,
    type: Aggregate,
) -> None:
    _fill(s, instance, _elements(s, instance, array, start, count, type), value, count, type)


def array_copy(
    s: Storage[V],
    instance: Instance,
    array: Ref[V],
    start: V,
    source: Ref[V],
    origin: V,
    count: V,
    type: Aggregate,
    _: Aggregate,
) -> None:
    not_null(s, source)  # This trap comes before those of the bounds.
    at = _elements(s, instance, array, start, count, type)
    origin = _elements(s, instance, source, origin, count, type)
    s.copy(instance.heap.objects, at, instance.heap.objects, origin, _bytes(s, count, type))


def _in_data(
    s: Storage[V], instance: Instance, origin: V, count: V, type: Aggregate, index: int
) -> V:
    segment = instance.data[index]
    too_many = s.above(count, 0xFFFF_FFFF // size_of(type.fields[0]))
    s.trap_if(too_many, Trap.MEMORY_OUT_OF_BOUNDS)
    segment_range(s, segment, origin, _bytes(s, count, type), Trap.MEMORY_OUT_OF_BOUNDS)
    return s.add(origin, segment.address)


def _in_elements(
    s: Storage[V], instance: Instance, origin: V, count: V, type: Aggregate, index: int
) -> V:
    segment = instance.elements[index]
    segment_range(s, segment, origin, count, Trap.TABLE_OUT_OF_BOUNDS)
    return s.add(_bytes(s, origin, type), segment.address)


def _from_segments() -> Iterator[Row]:
    def new(
        s: Storage[V],
        instance: Instance,
        origin: V,
        count: V,
        type: Aggregate,
        index: int,
        *,
        find: Any,
    ) -> Ref[V]:
        origin = find(s, instance, origin, count, type, index)
        array = array_new_default(s, instance, count, type)
        at = s.add(array.bits, ELEMENTS)
        s.copy(instance.heap.objects, at, SEGMENTS, origin, _bytes(s, count, type))
        return array

    def init(
        s: Storage[V],
        instance: Instance,
        array: Ref[V],
        start: V,
        origin: V,
        count: V,
        type: Aggregate,
        index: int,
        *,
        find: Any,
    ) -> None:
        at = _elements(s, instance, array, start, count, type)
        origin = find(s, instance, origin, count, type, index)
        s.copy(instance.heap.objects, at, SEGMENTS, origin, _bytes(s, count, type))

    for kind, find in (("data", _in_data), ("elem", _in_elements)):
        yield f"array.new_{kind}", 2, partial(new, find=find)
        yield f"array.init_{kind}", 4, partial(init, find=find)


ROWS: tuple[Row, ...] = (
    ("struct.new_default", 0, lambda s, instance, type: struct_new(s, instance, (), type)),
    ("struct.set", 2, struct_set),
    ("array.new", 2, array_new),
    ("array.new_default", 1, array_new_default),
    ("array.len", 1, array_len),
    ("array.set", 3, array_set),
    ("array.fill", 4, array_fill),
    ("array.copy", 5, array_copy),
    *_from_segments(),
    *(
        (f"{kind}.get{suffix}", arity, partial(get, signed=suffix == "_s"))
        for kind, arity, get in (("struct", 1, struct_get), ("array", 2, array_get))
        for suffix in ("", "_s", "_u")
    ),
)

CONSTRUCTORS: dict[str, tuple[Callable[..., int], Operation]] = {
    "struct.new": (lambda type: len(type.fields), struct_new),
    "array.new_fixed": (lambda type, length: length, array_new_fixed),
}
"""Their immediates say how many operands they have, and they take those as a list."""
