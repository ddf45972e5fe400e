"""A decoded, validated module, in the terms of the specification's structure chapter."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from typing import Any, Literal, NamedTuple

from wasmtrail.frontend.references import HeapType, Reference
from wasmtrail.results import Value

PAGE_SIZE = 65536
COMPARED = "(compared)"
"""The name of the first module of a pair, as a library."""
FUZZ_TARGET = "LLVMFuzzerTestOneInput"
"""The name of the function to which libFuzzer passes each input."""


class Feature(StrEnum):
    """What a module may use beyond WebAssembly 2.0, tail calls and multiple memories."""

    GC = "garbage collection"
    EXCEPTIONS = "exceptions"
    LEGACY_EXCEPTIONS = "legacy exceptions"
    FUNCTION_REFERENCES = "typed function references"
    MEMORY64 = "memory64"
    THREADS = "atomics and shared memory"
    RELAXED_SIMD = "relaxed SIMD"


class ValueType(StrEnum):
    """All that running needs to know of a reference is its hierarchy. Where the module declares
    a narrower type and it matters, that is kept beside this one, as `exact`."""

    I32 = "i32"
    I64 = "i64"
    F32 = "f32"
    F64 = "f64"
    V128 = "v128"
    FUNCREF = "funcref"
    EXTERNREF = "externref"
    ANYREF = "anyref"
    EXNREF = "exnref"


REFERENCE_TYPES = frozenset(type for type in ValueType if type.endswith("ref"))


def erased(type: ValueType | Reference) -> ValueType:
    return type if isinstance(type, ValueType) else ValueType(f"{type.heap.top}ref")


def as_reference(type: ValueType | Reference) -> Reference:
    return (
        Reference(HeapType(type.removesuffix("ref")), True) if isinstance(type, ValueType) else type
    )


class Signature(NamedTuple):
    heap: HeapType
    params: tuple[ValueType | Reference, ...]
    results: tuple[ValueType | Reference, ...]


class FunctionType(NamedTuple):
    params: tuple[ValueType, ...]
    results: tuple[ValueType, ...]
    exact: Signature | None = None
    """None unless it has narrower references, or a part in subtyping or in a recursive group."""

    @property
    def heap(self) -> HeapType:
        return self.exact.heap if self.exact else HeapType("func", (str(self),), True)

    @property
    def exact_params(self) -> tuple[ValueType | Reference, ...]:
        return (self.exact or self).params

    @property
    def exact_results(self) -> tuple[ValueType | Reference, ...]:
        return (self.exact or self).results

    def __str__(self) -> str:
        params, results = (
            " ".join(map(str, each)) for each in (self.exact_params, self.exact_results)
        )
        return f"[{params}] -> [{results}]"


class Field(NamedTuple):
    type: ValueType
    packed_width: int | None = None


class Aggregate(NamedTuple):
    """The type of a struct, or of an array, which has one field."""

    heap: HeapType
    fields: tuple[Field, ...]


class MemoryType(NamedTuple):
    minimum: int
    maximum: int | None
    is_64: bool = False
    is_shared: bool = False


class TableType(NamedTuple):
    element: ValueType
    minimum: int
    maximum: int | None
    is_64: bool = False
    exact: Reference | None = None


class GlobalType(NamedTuple):
    content: ValueType
    mutable: bool
    exact: Reference | None = None


class TagType(NamedTuple):
    type: FunctionType

    @property
    def fields(self) -> tuple[Field, ...]:
        return tuple(map(Field, self.type.params))


ExternalKind = Literal["function", "table", "memory", "global", "tag"]
ExternalType = FunctionType | TableType | MemoryType | GlobalType | TagType


class Catch(NamedTuple):
    """A clause of `try_table`."""

    tag: int | None
    """None to catch every exception."""
    keeps_exception: bool
    label: int


class Instruction(NamedTuple):
    """One instruction of a flat body, in which `else` and `end` are instructions too.

    | Instruction | Immediates |
    |---|---|
    | `block`, `loop`, `if`, `try`, `call_ref`, `return_call_ref` | the `FunctionType` |
    | `try_table` | the `FunctionType`, the tuple of `Catch` clauses |
    | `br_on_cast`, `br_on_cast_fail` | the label, the `Reference` cast from, the one cast to |
    | `ref.test`, `ref.cast` | the `Reference` |
    | `struct.*`, `array.*` | as in the binary format, with an `Aggregate` for each type |
    | `br_table` | the tuple of labels, the default label |
    | `call_indirect`, `return_call_indirect` | the `FunctionType`, the table |
    | `select` | none, even when it is typed |
    | `*.const` | the unsigned bit pattern |
    | loads and stores | the memory, the offset, and the lane if there is one |
    | `memory.init`, `table.init` | the segment, the memory or table |
    | `memory.copy`, `table.copy` | the destination, the source |
    | `ref.null` | the `HeapType` |
    | `i8x16.shuffle` | the tuple of 16 lanes |
    | the others | their one index or lane, if they have one |
    """

    name: str
    """As the text format spells it."""
    immediates: tuple[Any, ...]
    offset: int


BLOCK_OPENERS = frozenset(("block", "loop", "if", "try", "try_table"))
BLOCK_DIVIDERS = frozenset(("else", "catch", "catch_all"))
BLOCK_CLOSERS = frozenset(("end", "delegate"))

Expression = Sequence[Instruction]
"""Includes its final `end`."""


def constant_of(expression: Expression) -> int | None:
    """The value of an expression that is a single `i32.const`, and otherwise None."""
    is_constant = len(expression) == 2 and expression[0].name == "i32.const"
    return int(expression[0].immediates[0]) if is_constant else None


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
    """`functions`, `tables`, `memories`, `globals` and `tags` are whole index spaces.

    Imports come first.
    """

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
    types: tuple[FunctionType | Aggregate, ...] = ()
    tags: tuple[TagType, ...] = ()
    table_initializers: Mapping[int, Expression] = {}
    """By table index, for the tables whose elements do not start as null."""
    features: frozenset[Feature] = frozenset()

    @property
    def needs_heap(self) -> bool:
        return not self.features.isdisjoint((Feature.GC, Feature.EXCEPTIONS))

    def named_functions(self) -> list[tuple[int, str]]:
        """The module's own functions, under each name that its name section or an export gives."""
        exports = self.exports.items()
        exported = [(each.position, name) for name, each in exports if each.kind == "function"]
        return [each for each in (*self.function_names.items(), *exported) if each[0] in self.code]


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

    @property
    def is_pair(self) -> bool:
        """Whether its one library is not linked to the main module, but compared with it."""
        return [name for name, _ in self.libraries] == [COMPARED]

    def origins(self) -> list[Origin]:
        """For each of `modules`. The main module keeps its own numbers, and the others follow."""
        origins = [Origin(0, 0)]
        for module in (self.main, *self.modules[:-1])[:-1]:
            function, offset = origins[-1]
            origins.append(Origin(function + len(module.functions), offset + len(module.binary)))
        return origins[1:] + origins[:1]
