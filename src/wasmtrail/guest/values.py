"""Converts between the bit vectors of a running program and the values of a report."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wasmtrail import results
from wasmtrail.frontend.module import ValueType
from wasmtrail.runtime import Value
from wasmtrail.semantics.store import widths_of


def to_vectors(value: results.Value) -> list[Value]:
    parts = (value.data[start : start + 8] for start in range(0, len(value.data), 8))
    return [Value(8 * len(part), int.from_bytes(part, "little")) for part in parts]


def from_vectors(
    types: Sequence[ValueType], vectors: Sequence[Value], bits_of: Callable[[Value], int]
) -> tuple[results.Value, ...]:
    parts = iter([bits_of(vector).to_bytes(vector.width // 8, "little") for vector in vectors])
    return tuple(
        results.Value(type.value, b"".join(next(parts) for _ in widths_of([type])))
        for type in types
    )


def assignment_of(inputs: Sequence[results.Input]) -> list[int]:
    """The assignment, one number for each variable, under which a run gets these inputs."""
    assignment: list[int] = []
    for each in inputs:
        data = each.data
        if each.type == "bytes":
            assignment += data
        else:
            assignment += [
                int.from_bytes(data[at : at + 8], "little") for at in range(0, len(data), 8)
            ]
    return assignment
