"""The operand stack. Its entries are values, vectors and references; a domain sees only values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any, Generic, NamedTuple

from wasmtrail.frontend.module import REFERENCE_TYPES, ValueType
from wasmtrail.semantics.algebra import V
from wasmtrail.semantics.vectors import Vector

Stack = list[Any]
"""Validation has settled which entry is where. A block starts a new one."""

WRAPPED = REFERENCE_TYPES | {ValueType.V128}


class Ref(NamedTuple, Generic[V]):
    """Sets a reference apart from the numbers, so that the collector can be told of it."""

    bits: V


_WRAPPERS = frozenset((Vector, Ref))


def pop(stack: Stack, count: int) -> Stack:
    if not count:
        return []
    popped = stack[-count:]
    del stack[-count:]
    return popped


def flatten(operands: Stack) -> list[Any]:
    return [part for each in operands for part in (each if type(each) in _WRAPPERS else (each,))]


def group(type: ValueType, *parts: Any) -> Any:
    """One entry from its values."""
    if type not in WRAPPED:
        return parts[0]
    return Vector(*parts) if type is ValueType.V128 else Ref(*parts)


def regroup(types: Sequence[ValueType], values: list[Any]) -> Stack:
    if WRAPPED.isdisjoint(types):
        return values
    rest = iter(values)
    return [group(t, *islice(rest, 1 + (t is ValueType.V128))) for t in types]
