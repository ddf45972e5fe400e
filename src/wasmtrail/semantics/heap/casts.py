"""Tests of a reference's type, and the instructions on references that are not objects."""

from __future__ import annotations

from wasmtrail.frontend.references import HeapType, Reference
from wasmtrail.runtime import Op, Trap
from wasmtrail.semantics.algebra import V
from wasmtrail.semantics.domain import Storage
from wasmtrail.semantics.heap.layout import (
    DEPTH,
    FIRST_I31,
    FIRST_OBJECT,
    FORM,
    LINEAGE,
    REFERENCE_SIZE,
    Form,
)
from wasmtrail.semantics.heap.objects import not_null
from wasmtrail.semantics.operators import Row
from wasmtrail.semantics.stack import Ref
from wasmtrail.semantics.store import CELL_SIZE, SIGNATURES, Instance

_NO_OBJECT = FIRST_OBJECT - 8
"""Its header is zero, which is the descriptor of no type."""


def function_descriptor(s: Storage[V], reference: V) -> V:
    return s.load(SIGNATURES, s.mul(reference, CELL_SIZE), 0, 32)


def is_no_subtype(s: Storage[V], instance: Instance, descriptor: V, heap: HeapType) -> V:
    wanted, depth = instance.descriptor(heap), len(heap.lineage) - 1
    if heap.is_final:
        return s.compare(Op.NE, descriptor, wanted)
    is_shallower = s.below(s.load(SIGNATURES, descriptor, DEPTH, 32), depth)
    ancestor = s.load(SIGNATURES, descriptor, LINEAGE + REFERENCE_SIZE * depth, 32)
    return s.or_(is_shallower, s.compare(Op.NE, ancestor, wanted))


def test(s: Storage[V], instance: Instance, reference: Ref[V], type: Reference) -> tuple[V, Ref[V]]:
    """Whether it has the type, and the reference again. Where the answer lies in the object, each
    object that the reference may be gets a path, and so it comes back as a number."""
    heap, bits = type.heap, reference.bits
    if heap.is_bottom:
        holds = s.const(1, 0)
    elif heap.kind == "func" and heap.lineage:
        bits = s.pick(bits)
        found = s.not_(is_no_subtype(s, instance, function_descriptor(s, bits), heap))
        holds = s.and_(s.compare(Op.NE, bits, 0), found)
    elif heap.kind in ("struct", "array"):
        is_object = s.pick(s.below(s.sub(bits, FIRST_OBJECT), FIRST_I31 - FIRST_OBJECT))
        address = s.pick(s.select(is_object, bits, _NO_OBJECT))
        bits = s.select(is_object, address, bits)
        descriptor = s.load(instance.heap.headers, address, 0, 32)
        if heap.lineage:
            found = s.not_(is_no_subtype(s, instance, descriptor, heap))
        else:
            found = s.equal(s.load(SIGNATURES, descriptor, FORM, 32), Form[heap.kind.upper()])
        holds = s.and_(is_object, found)
    else:
        holds = s.above(bits, {"i31": FIRST_I31, "eq": FIRST_OBJECT}.get(heap.kind, 1) - 1)
    return s.or_(holds, s.equal(bits, 0)) if type.nullable else holds, Ref(bits)


def cast(s: Storage[V], instance: Instance, reference: Ref[V], type: Reference) -> Ref[V]:
    holds, reference = test(s, instance, reference, type)
    s.trap_if(s.not_(holds), Trap.CAST_FAILURE)
    return reference


def _i31_get(s: Storage[V], reference: Ref[V], signed: bool) -> V:
    return s.extend(s.extract(not_null(s, reference), 0, 31), 32, signed=signed)


ROWS: tuple[Row, ...] = (
    ("ref.test", 1, lambda s, instance, x, type: s.extend(test(s, instance, x, type)[0], 32)),
    ("ref.cast", 1, cast),
    ("ref.as_non_null", 1, lambda s, _, x: Ref(not_null(s, x))),
    ("ref.eq", 2, lambda s, _, x, y: s.extend(s.equal(x.bits, y.bits), 32)),
    ("ref.i31", 1, lambda s, _, x: Ref(s.or_(x, FIRST_I31))),
    ("i31.get_s", 1, lambda s, _, x: _i31_get(s, x, True)),
    ("i31.get_u", 1, lambda s, _, x: _i31_get(s, x, False)),
    ("any.convert_extern", 1, lambda s, _, x: x),
    ("extern.convert_any", 1, lambda s, _, x: x),
)
