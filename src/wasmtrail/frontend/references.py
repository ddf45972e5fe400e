"""The types of references, in a form that is equal wherever the types are equivalent."""

from __future__ import annotations

from typing import NamedTuple

# Each abstract heap type, and those above it.
_ANCESTRY = {
    **{top: (top,) for top in ("func", "extern", "any", "exn")},
    "eq": ("any", "eq"),
    **{kind: ("any", "eq", kind) for kind in ("i31", "struct", "array")},
}
_BOTTOMS = {"nofunc": "func", "noextern": "extern", "none": "any", "noexn": "exn"}


class HeapType(NamedTuple):
    kind: str
    """An abstract heap type: this one, or the nearest above a type that a module defines."""
    lineage: tuple[str, ...] = ()
    """Of a defined type: a name for the structure of each supertype, and last for its own."""
    is_final: bool = False

    @property
    def top(self) -> str:
        return _BOTTOMS.get(self.kind) or _ANCESTRY[self.kind][0]

    @property
    def is_bottom(self) -> bool:
        return self.kind in _BOTTOMS

    def matches(self, wanted: HeapType) -> bool:
        if self.is_bottom:
            return self.top == wanted.top
        inherits = self.lineage[: len(wanted.lineage)] == wanted.lineage
        return inherits and wanted.kind in _ANCESTRY[self.kind]


class Reference(NamedTuple):
    heap: HeapType
    nullable: bool

    def matches(self, wanted: Reference) -> bool:
        return self.heap.matches(wanted.heap) and (wanted.nullable or not self.nullable)

    def __str__(self) -> str:
        name = f"<a {self.heap.kind} type>" if self.heap.lineage else self.heap.kind
        return f"(ref {'null ' * self.nullable}{name})"
