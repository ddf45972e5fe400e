"""References that cross to or from the host: which it can make, and how a report shows them."""

from __future__ import annotations

from wasmtrail import results
from wasmtrail.frontend.module import REFERENCE_TYPES, ValueType
from wasmtrail.frontend.references import HeapType, Reference
from wasmtrail.guest import Guest, Note
from wasmtrail.runtime import Value
from wasmtrail.semantics.heap.layout import FIRST_I31, FIRST_OBJECT

KEPT_CELLS = range((1 << 17) - 1024, 1 << 17)
"""The host's cells that are roots for the collector, so the objects in them stay alive."""

HOLDS_NO_OBJECT = "an externref from the host holds none of the program's own objects"

_HOSTS_OWN = Reference(HeapType("extern"), False)


def can_be_symbolic(type: ValueType | Reference) -> bool:
    return is_external(type) or (isinstance(type, ValueType) and type not in REFERENCE_TYPES)


def is_external(type: ValueType | Reference) -> bool:
    return type in (ValueType.EXTERNREF, _HOSTS_OWN)


def new_input(guest: Guest, name: str, type: ValueType | Reference, has_heap: bool) -> list[Value]:
    """A fresh input. With a heap, an `externref` is kept below the addresses of objects."""
    if isinstance(type, ValueType) and type is not ValueType.EXTERNREF:
        return guest.new_input(name, type)
    (number,) = guest.new_input(name, ValueType.EXTERNREF)
    if has_heap:
        guest.note(Note.ASSUMED, HOLDS_NO_OBJECT)
        number = guest.and_(number, FIRST_OBJECT - 1)
    return [guest.select(number, number, 1) if type == _HOSTS_OWN else number]


def placeholder(type: Reference | None) -> int | None:
    """The reference in an imported global or table that nobody supplies. None if none fits."""
    if type is None or type.nullable:
        return 0
    return FIRST_I31 if type.heap.kind in ("extern", "any", "eq", "i31") else None


def without_address(value: results.Value) -> results.Value:
    """Gives every reference to an object the same address, since real ones depend on the engine."""
    if (
        value.type in REFERENCE_TYPES
        and FIRST_OBJECT <= int.from_bytes(value.data, "little") < FIRST_I31
    ):
        return results.Value(value.type, FIRST_OBJECT.to_bytes(4, "little"))
    return value
