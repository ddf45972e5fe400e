"""The things that instances of modules consist of.

All mutable state lies in the machine's spaces, which are arrays of bytes. A table has a cell of
four bytes for each reference. `heap/layout.py` says what those bytes mean.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from wasmtrail.frontend.module import (
    PAGE_SIZE,
    FunctionType,
    GlobalType,
    MemoryType,
    Module,
    TableType,
    TagType,
    ValueType,
)
from wasmtrail.frontend.references import HeapType
from wasmtrail.semantics.layout import Layout, layout_of

GLOBALS, CELLS, SEGMENTS, SIGNATURES = range(4)
"""The spaces that every machine has: global variables, the host's cells, the content of passive
segments, and types. The last has the descriptors, and before them the address of one for each
function reference."""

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
    def local_types(self) -> tuple[ValueType, ...]:
        """The parameters and the locals. Then come the exceptions that `rethrow` may name and,
        where there is a heap, the address of the call's roots."""
        hidden = (ValueType.EXNREF,) * self.layout.most_caught + (
            ValueType.I32,
        ) * self.instance.has_heap
        return self.type.params + self.layout.locals + hidden

    @cached_property
    def local_widths(self) -> list[int]:
        return widths_of(self.local_types)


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


class Heap(NamedTuple):
    """The numbers of its spaces."""

    objects: int
    headers: int


class Tag(NamedTuple):
    type: TagType
    descriptor: int
    """Its own, whatever its type. Its exceptions have it in their headers."""


External = Function | Memory | Table | Global | Tag


class Instance:
    def __init__(
        self, module: Module, number: int, descriptors: Mapping[HeapType, int], heap: Heap | None
    ) -> None:
        self.module = module
        self.number = number
        self.functions: list[Function] = []
        self.tables: list[Table] = []
        self.memories: list[Memory] = []
        self.globals: list[Global] = []
        self.tags: list[Tag] = []
        self.elements: list[Segment] = []
        self.data: list[Segment] = []
        self.has_heap = heap is not None
        self._descriptors, self._heap = descriptors, heap

    @property
    def heap(self) -> Heap:
        assert self._heap is not None
        return self._heap

    def descriptor(self, type: HeapType) -> int:
        """The same address for equivalent types, in all instances on a machine."""
        return self._descriptors[type]

    def export(self, name: str) -> External | None:
        export = self.module.exports.get(name)
        if export is None:
            return None
        spaces: dict[str, Sequence[External]] = {
            "function": self.functions,
            "table": self.tables,
            "memory": self.memories,
            "global": self.globals,
            "tag": self.tags,
        }
        return spaces[export.kind][export.position]
