"""References at the boundary: those that the host can make up, and how it sees the others."""

from __future__ import annotations

from wasmtrail import results
from wasmtrail.frontend.module import REFERENCE_TYPES, ValueType
from wasmtrail.frontend.references import HeapType, Reference
from wasmtrail.guest import Guest, Note
from wasmtrail.runtime import Value
from wasmtrail.semantics.heap.layout import FIRST_I31, FIRST_OBJECT

KEPT_CELLS = range((1 << 17) - 1024, 1 << 17)
"""The last of the host's cells. The collector spares the objects that they refer to."""

HOLDS_NO_OBJECT = "an externref from the host holds none of the program's own objects"

_HOSTS_OWN = Reference(HeapType("extern"), False)


def can_be_symbolic(type: ValueType | Reference) -> bool:
    return is_external(type) or (isinstance(type, ValueType) and type not in REFERENCE_TYPES)


def is_external(type: ValueType | Reference) -> bool:
    return type in (ValueType.EXTERNREF, _HOSTS_OWN)


def new_input(guest: Guest, name: str, type: ValueType | Reference, has_heap: bool) -> list[Value]:
    """Where there are objects, the host's references must keep clear of their addresses."""
    if isinstance(type, ValueType) and type is not ValueType.EXTERNREF:
        return guest.new_input(name, type)
    (number,) = guest.new_input(name, ValueType.EXTERNREF)
    if has_heap:
        guest.note(Note.ASSUMED, HOLDS_NO_OBJECT)
        number = guest.and_(number, FIRST_OBJECT - 1)
    return [guest.select(number, number, 1) if type == _HOSTS_OWN else number]


def placeholder(type: Reference | None) -> int | None:
    """For an imported global or table that nobody supplies. None if the type allows none."""
    if type is None or type.nullable:
        return 0
    return FIRST_I31 if type.heap.kind in ("extern", "any", "eq", "i31") else None


def without_address(value: results.Value) -> results.Value:
    """Where an object lies is the engine's own affair, so all objects are shown alike."""
    if (
        value.type in REFERENCE_TYPES
        and FIRST_OBJECT <= int.from_bytes(value.data, "little") < FIRST_I31
    ):
        return results.Value(value.type, FIRST_OBJECT.to_bytes(4, "little"))
    return value
