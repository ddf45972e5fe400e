"""The things that instances of modules consist of.

All mutable state lies in the machine's spaces, which are arrays of bytes. A table has a cell of
four bytes for each reference: zero for null, and for a function its number plus one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from wasmtrail.frontend.module import (
    PAGE_SIZE,
    FunctionType,
    GlobalType,
    MemoryType,
    Module,
    TableType,
    ValueType,
)
from wasmtrail.semantics.layout import Layout, layout_of

GLOBALS, CELLS, SEGMENTS, SIGNATURES = range(4)
"""The spaces that every machine has: global variables, the host's cells, the content of passive
segments, and for each function reference the number of its type."""

CELL_SIZE = 4

_WIDTHS = {ValueType.I64: (64,), ValueType.F64: (64,), ValueType.V128: (64, 64)}


def widths_of(types: Sequence[ValueType]) -> list[int]:
    """The bit vectors that hold values of these types."""
    return [width for type in types for width in _WIDTHS.get(type, (32,))]


class Function:
    def __init__(self, number: int, type: FunctionType, instance: Instance, index: int) -> None:
        self.number = number
        self.type = type
        self.instance = instance
        """The one that defines the function or, for a host function, imports it."""
        self.index = index
        self.host: Callable[..., Any] | None = None
        self.is_inline = False
        """Whether the host function is evaluated in its callers' domain."""
        self.original: Function | None = None
        """The module's own function, which this host function overrides."""
        self.reads_whole_words = False

    @property
    def reference(self) -> int:
        return self.number + 1

    @cached_property
    def parameter_count(self) -> int:
        """Of bit vectors."""
        return len(widths_of(self.type.params))

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.instance.module.code[self.index])

    @cached_property
    def local_widths(self) -> list[int]:
        """Parameters included."""
        return widths_of(self.type.params + self.layout.locals)


class Memory(NamedTuple):
    type: MemoryType
    space: int
    limit: int
    """The most pages it can have."""

    @property
    def unit(self) -> int:
        return PAGE_SIZE


class Table(NamedTuple):
    type: TableType
    space: int
    limit: int

    @property
    def unit(self) -> int:
        return CELL_SIZE


class Global(NamedTuple):
    type: GlobalType
    address: int
    initial: tuple[int, ...]
    """One number for each of its bit vectors."""
    floor: int | None = None
    """Of a stack pointer: to set it lower is to run out of stack."""


class Segment(NamedTuple):
    address: int
    """Of its content."""
    length_address: int
    """Of its length in bytes or references, among the globals. Dropping makes that zero."""


External = Function | Memory | Table | Global


class Instance:
    def __init__(self, module: Module, number: int, signatures: dict[FunctionType, int]) -> None:
        self.module = module
        self.number = number
        self.functions: list[Function] = []
        self.tables: list[Table] = []
        self.memories: list[Memory] = []
        self.globals: list[Global] = []
        self.elements: list[Segment] = []
        self.data: list[Segment] = []
        self._signatures = signatures

    def signature(self, type: FunctionType) -> int:
        """The same number for equal types, in all instances on a machine."""
        return self._signatures.setdefault(type, len(self._signatures) + 1)

    def export(self, name: str) -> External | None:
        export = self.module.exports.get(name)
        if export is None:
            return None
        spaces: dict[str, Sequence[External]] = {
            "function": self.functions,
            "table": self.tables,
            "memory": self.memories,
            "global": self.globals,
        }
        return spaces[export.kind][export.position]
