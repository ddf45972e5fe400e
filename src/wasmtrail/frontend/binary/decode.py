"""Decodes a validated binary into a `Module`, leaving function bodies for later."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import partial

from wasmtrail.frontend.binary.instructions import decode_body, read_constant
from wasmtrail.frontend.binary.name_section import NameSection
from wasmtrail.frontend.binary.reader import HEADER_SIZE, Reader
from wasmtrail.frontend.binary.types import (
    Types,
    read_global_type,
    read_memory_type,
    read_table_type,
    read_type_group,
    read_value_type,
)
from wasmtrail.frontend.module import (
    Aggregate,
    Code,
    Export,
    Expression,
    ExternalKind,
    ExternalType,
    Feature,
    FunctionType,
    GlobalType,
    Import,
    Instruction,
    MemoryType,
    Module,
    Segment,
    TableType,
    TagType,
)


class Section(IntEnum):
    CUSTOM = 0
    TYPE = 1
    IMPORT = 2
    FUNCTION = 3
    TABLE = 4
    MEMORY = 5
    GLOBAL = 6
    EXPORT = 7
    START = 8
    ELEMENT = 9
    CODE = 10
    DATA = 11
    DATA_COUNT = 12
    TAG = 13


EXTERNAL_KINDS: tuple[ExternalKind, ...] = ("function", "table", "memory", "global", "tag")
"""In the order of their codes."""
WITH_INITIALIZER = b"\x40\x00"
"""Comes before a table whose elements do not start as null."""

# The flags of a segment. In one that is not active, the second bit means "declarative".
_NOT_ACTIVE = 1
_EXPLICIT_TARGET = 2
_DECLARATIVE = _NOT_ACTIVE | _EXPLICIT_TARGET
_EXPRESSIONS = 4


def decode(binary: bytes, name: str, features: frozenset[Feature] = frozenset()) -> Module:
    """`binary` must have been validated. `name` is the file it came from."""
    decoder = Decoder(binary)
    for section, end in decoder.reader.sections():
        decoder.read_section(section, end)
    return decoder.module(name, features)


class Decoder:
    """Gathers the parts of a module, one entry of a section at a time."""

    def __init__(self, binary: bytes) -> None:
        self.reader = Reader(binary, HEADER_SIZE)
        self.types: list[FunctionType | Aggregate] = []
        self.imports: list[Import] = []
        self.imported_functions = 0
        self.functions: list[FunctionType] = []
        self.tables: list[TableType] = []
        self.memories: list[MemoryType] = []
        self.globals: list[GlobalType] = []
        self.tags: list[TagType] = []
        self.table_initializers: dict[int, Expression] = {}
        self.code: dict[int, Code] = {}
        self.initializers: dict[int, Expression] = {}
        self.exports: dict[str, Export] = {}
        self.start: int | None = None
        self.elements: list[Segment] = []
        self.data: list[Segment] = []
        self.custom_sections: dict[str, bytes] = {}
        self.code_section_offset = 0

    def read_section(self, section: int, end: int) -> None:
        reader = self.reader
        if section == Section.CUSTOM:
            name = reader.name()
            self.custom_sections.setdefault(name, reader.take(end - reader.position))
        elif section == Section.START:
            self.start = reader.unsigned()
        elif section != Section.DATA_COUNT:
            if section == Section.CODE:
                self.code_section_offset = reader.position
            read_entry = ENTRY_READERS[section]
            for _ in range(reader.unsigned()):
                read_entry(self)

    def module(self, name: str, features: frozenset[Feature]) -> Module:
        names = NameSection(self.custom_sections.get("name", b""))
        return Module(
            name=name,
            binary=self.reader.data,
            imports=tuple(self.imports),
            functions=tuple(self.functions),
            tables=tuple(self.tables),
            memories=tuple(self.memories),
            globals=tuple(self.globals),
            code=self.code,
            initializers=self.initializers,
            exports=self.exports,
            start=self.start,
            elements=tuple(self.elements),
            data=tuple(self.data),
            function_names=names.function_names(len(self.functions)),
            local_names=names.local_names,
            custom_sections=self.custom_sections,
            code_section_offset=self.code_section_offset,
            types=tuple(self.types),
            tags=tuple(self.tags),
            table_initializers=self.table_initializers,
            features=features,
        )

    def _type(self) -> None:
        self.types += read_type_group(self.reader, self.types)

    def _import(self) -> None:
        module, name = self.reader.name(), self.reader.name()
        imported: ExternalType
        match EXTERNAL_KINDS[self.reader.byte()]:
            case "function":
                imported = self._function()
                self.imported_functions += 1
            case "table":
                imported = self._table()
            case "memory":
                imported = self._memory()
            case "global":
                imported = read_global_type(self.reader, self.types)
                self.globals.append(imported)
            case "tag":
                imported = self._tag()
        self.imports.append(Import(module, name, imported))

    def _function_type(self) -> FunctionType:
        type = self.types[self.reader.unsigned()]
        if not isinstance(type, FunctionType):
            raise ValueError("not a function type")
        return type

    def _function(self) -> FunctionType:
        self.functions.append(self._function_type())
        return self.functions[-1]

    def _table(self) -> TableType:
        reader = self.reader
        has_initializer = reader.data.startswith(WITH_INITIALIZER, reader.position)
        reader.skip(has_initializer * len(WITH_INITIALIZER))
        self.tables.append(read_table_type(reader, self.types))
        if has_initializer:
            self.table_initializers[len(self.tables) - 1] = read_constant(reader, self.types)
        return self.tables[-1]

    def _memory(self) -> MemoryType:
        self.memories.append(read_memory_type(self.reader))
        return self.memories[-1]

    def _tag(self) -> TagType:
        self.reader.byte()  # Its attribute, which is always "exception".
        self.tags.append(TagType(self._function_type()))
        return self.tags[-1]

    def _global(self) -> None:
        self.globals.append(read_global_type(self.reader, self.types))
        self.initializers[len(self.globals) - 1] = read_constant(self.reader, self.types)

    def _export(self) -> None:
        name = self.reader.name()
        self.exports[name] = Export(EXTERNAL_KINDS[self.reader.byte()], self.reader.unsigned())

    def _placement(self, flags: int) -> tuple[int, Expression | None]:
        if flags & _NOT_ACTIVE:
            return 0, None
        target = self.reader.unsigned() if flags & _EXPLICIT_TARGET else 0
        return target, read_constant(self.reader, self.types)

    def _element(self) -> None:
        reader = self.reader
        flags = reader.unsigned()
        placement = self._placement(flags)
        if flags & (_NOT_ACTIVE | _EXPLICIT_TARGET):  # The table's type says it all.
            read_value_type(reader, self.types) if flags & _EXPRESSIONS else reader.byte()
        read = read_constant if flags & _EXPRESSIONS else _function_reference
        content = reader.vector(partial(read, reader, self.types))
        declarative = flags & _DECLARATIVE == _DECLARATIVE
        self.elements.append(Segment(() if declarative else content, *placement))

    def _body(self) -> None:
        reader = self.reader
        start = reader.skip(reader.unsigned())
        decode = partial(decode_body, reader.data, self.types, start, reader.position)
        self.code[self.imported_functions + len(self.code)] = Code(start, reader.position, decode)

    def _data(self) -> None:
        placement = self._placement(self.reader.unsigned())
        self.data.append(Segment(self.reader.take(self.reader.unsigned()), *placement))


def _function_reference(reader: Reader, _: Types) -> Expression:
    offset = reader.position
    return Instruction("ref.func", (reader.unsigned(),), offset), Instruction("end", (), offset)


ENTRY_READERS: dict[int, Callable[[Decoder], object]] = {
    Section.TYPE: Decoder._type,
    Section.IMPORT: Decoder._import,
    Section.FUNCTION: Decoder._function,
    Section.TABLE: Decoder._table,
    Section.MEMORY: Decoder._memory,
    Section.TAG: Decoder._tag,
    Section.GLOBAL: Decoder._global,
    Section.EXPORT: Decoder._export,
    Section.ELEMENT: Decoder._element,
    Section.CODE: Decoder._body,
    Section.DATA: Decoder._data,
}
