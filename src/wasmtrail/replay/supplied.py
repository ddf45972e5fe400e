"""A module whose only export is a memory, table, global or tag that the program imports."""

from __future__ import annotations

from wasmtrail.frontend.binary import writer
from wasmtrail.frontend.binary.decode import EXTERNAL_KINDS, WITH_INITIALIZER, Section
from wasmtrail.frontend.binary.reader import HEADER_SIZE, Reader
from wasmtrail.frontend.binary.writer import opcode, signed, sized, unsigned, vector
from wasmtrail.frontend.module import (
    REFERENCE_TYPES,
    Export,
    ExternalKind,
    GlobalType,
    Import,
    MemoryType,
    Module,
    TableType,
    TagType,
    ValueType,
    as_reference,
)
from wasmtrail.frontend.references import Reference
from wasmtrail.linking.supplies import Supply
from wasmtrail.replay.rewrite import export_name
from wasmtrail.semantics.store import widths_of

_EXCEPTION_ATTRIBUTE = b"\0"


def supplier(module: Module, item: Import, supply: Supply) -> tuple[bytes, Export]:
    """It has the types of `module`, since the import may refer to them."""
    kind, definition = _definition(module, item, supply)
    export, reader = Export(kind, 0), Reader(module.binary, HEADER_SIZE)
    types = (
        module.binary[reader.position : end] for at, end in reader.sections() if at == Section.TYPE
    )
    entry = sized(export_name(export)) + bytes([EXTERNAL_KINDS.index(kind), 0])
    sections = {
        Section.TYPE: next(types, vector([])),
        Section[kind.upper()]: vector([definition]),
        Section.EXPORT: vector([entry]),
    }
    content = b"".join(bytes([section]) + sized(each) for section, each in sections.items())
    return module.binary[:HEADER_SIZE] + content, export


def _definition(module: Module, item: Import, supply: Supply) -> tuple[ExternalKind, bytes]:
    if isinstance(supply, MemoryType):
        return "memory", writer.limits(supply)
    if isinstance(supply, TagType):
        return "tag", _EXCEPTION_ATTRIBUTE + unsigned(module.types.index(supply.type))
    if isinstance(supply, TableType):
        element = supply.exact or supply.element
        table = writer.value_type(element, module.types) + writer.limits(supply)
        if as_reference(element).nullable:
            return "table", table
        return "table", WITH_INITIALIZER + table + _constant(module, element, ())
    assert isinstance(item.type, GlobalType)
    content = item.type.exact or item.type.content
    type = writer.value_type(content, module.types) + bytes([item.type.mutable])
    return "global", type + _constant(module, content, supply)


def _constant(module: Module, type: ValueType | Reference, bits: tuple[int, ...]) -> bytes:
    if isinstance(type, Reference) and not type.nullable:  # See `references.placeholder`.
        code = opcode("i32.const") + signed(0) + opcode("ref.i31")
        code += opcode("extern.convert_any") * (type.heap.kind == "extern")
    elif isinstance(type, Reference) or type in REFERENCE_TYPES:
        code = opcode("ref.null") + writer.heap_type(as_reference(type).heap, module.types)
    else:
        parts = zip(bits, widths_of([type]), strict=True)
        data = b"".join(part.to_bytes(width // 8, "little") for part, width in parts)
        if type in (ValueType.I32, ValueType.I64):
            data = signed(int.from_bytes(data, "little", signed=True))
        code = opcode(f"{type}.const") + data
    return code + opcode("end")
