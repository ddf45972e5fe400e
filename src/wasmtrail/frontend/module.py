"""A decoded, validated module, in the terms of the specification's structure chapter."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from typing import Any, Literal, NamedTuple

from wasmtrail.results import Value

PAGE_SIZE = 65536


class ValueType(StrEnum):
    I32 = "i32"
    I64 = "i64"
    F32 = "f32"
    F64 = "f64"
    V128 = "v128"
    FUNCREF = "funcref"
    EXTERNREF = "externref"


class FunctionType(NamedTuple):
    params: tuple[ValueType, ...]
    results: tuple[ValueType, ...]

    def __str__(self) -> str:
        return f"[{' '.join(self.params)}] -> [{' '.join(self.results)}]"


class MemoryType(NamedTuple):
    minimum: int
    maximum: int | None


class TableType(NamedTuple):
    element: ValueType
    minimum: int
    maximum: int | None


class GlobalType(NamedTuple):
    content: ValueType
    mutable: bool


ExternalKind = Literal["function", "table", "memory", "global"]
ExternalType = FunctionType | TableType | MemoryType | GlobalType


class Instruction(NamedTuple):
    """One instruction of a flat body, in which `else` and `end` are instructions too.

    | Instruction | Immediates |
    |---|---|
    | `block`, `loop`, `if` | the `FunctionType` |
    | `br_table` | the tuple of labels, the default label |
    | `call_indirect`, `return_call_indirect` | the `FunctionType`, the table |
    | `select` | none, even when it is typed |
    | `*.const` | the unsigned bit pattern |
    | loads and stores | the memory, the offset, and the lane if there is one |
    | `memory.init`, `table.init` | the segment, the memory or table |
    | `memory.copy`, `table.copy` | the destination, the source |
    | `ref.null` | the `ValueType` |
    | `i8x16.shuffle` | the tuple of 16 lanes |
    | the others | their one index or lane, if they have one |
    """

    name: str
    """As the text format spells it."""
    immediates: tuple[Any, ...]
    offset: int


Expression = Sequence[Instruction]
"""Includes its final `end`."""


class Body(NamedTuple):
    locals: tuple[ValueType, ...]
    """Those declared after the parameters."""
    instructions: Expression


class Code(NamedTuple):
    """Where a function's body lies, without its size prefix, and how to decode it on demand."""

    start: int
    end: int
    decode: Callable[[], Body]


class Import(NamedTuple):
    module: str
    name: str
    type: ExternalType


class Export(NamedTuple):
    kind: ExternalKind
    position: int
    """In the index space of its kind."""


class Segment(NamedTuple):
    """A data or element segment. A declarative one is passive and empty."""

    content: bytes | tuple[Expression, ...]
    target: int = 0
    offset: Expression | None = None
    """None when the segment is passive."""


class Module(NamedTuple):
    """`functions`, `tables`, `memories` and `globals` are whole index spaces, imports first."""

    name: str
    """The file it came from, for messages."""
    binary: bytes
    imports: tuple[Import, ...]
    functions: tuple[FunctionType, ...]
    tables: tuple[TableType, ...]
    memories: tuple[MemoryType, ...]
    globals: tuple[GlobalType, ...]
    code: Mapping[int, Code]
    """By function index, for the functions that are not imported."""
    initializers: Mapping[int, Expression]
    """By global index, for the globals that are not imported."""
    exports: Mapping[str, Export]
    start: int | None
    elements: tuple[Segment, ...]
    data: tuple[Segment, ...]
    function_names: Mapping[int, str]
    local_names: Callable[[int], Mapping[int, str]]
    """For a function index. Like `function_names`, it comes from the name section."""
    custom_sections: Mapping[str, bytes]
    code_section_offset: int
    """Where the code section's content starts: DWARF addresses count from here."""


class Invocation(NamedTuple):
    export: str
    arguments: tuple[Value, ...]


class Origin(NamedTuple):
    """What to add to a module's function indices and offsets to make them the whole program's."""

    function: int
    offset: int


class Program(NamedTuple):
    """A module to explore, and what its file says about running it."""

    main: Module
    libraries: tuple[tuple[str, Module], ...] = ()
    """Modules instantiated first, in order, each under the name by which others import it."""
    invocation: Invocation | None = None
    """A script's `invoke` command."""
    other_invocations: int = 0
    """How many more the script has."""

    @property
    def modules(self) -> tuple[Module, ...]:
        """In the order that numbers them: the libraries, then the main module."""
        return (*(module for _, module in self.libraries), self.main)

    def origins(self) -> list[Origin]:
        """For each of `modules`. The main module keeps its own numbers, and the others follow."""
        origins = [Origin(0, 0)]
        for module in (self.main, *self.modules[:-1])[:-1]:
            function, offset = origins[-1]
            origins.append(Origin(function + len(module.functions), offset + len(module.binary)))
        return origins[1:] + origins[:1]
