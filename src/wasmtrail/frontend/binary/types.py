"""Reads types. One that refers to another gets that type's structure, and not its index."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import NamedTuple

from wasmtrail.frontend.binary.reader import Reader
from wasmtrail.frontend.module import (
    Aggregate,
    Field,
    FunctionType,
    GlobalType,
    MemoryType,
    Signature,
    TableType,
    ValueType,
    erased,
)
from wasmtrail.frontend.references import HeapType, Reference

Types = Sequence[FunctionType | Aggregate]

_ABSTRACT = "exn array struct i31 eq any extern func none noextern nofunc noexn"
HEAP_TYPES = {code: HeapType(kind) for code, kind in enumerate(_ABSTRACT.split(), 0x69)}
VALUE_TYPES = {
    0x7F: ValueType.I32,
    0x7E: ValueType.I64,
    0x7D: ValueType.F32,
    0x7C: ValueType.F64,
    0x7B: ValueType.V128,
    0x70: ValueType.FUNCREF,
    0x6F: ValueType.EXTERNREF,
    0x6E: ValueType.ANYREF,
    0x69: ValueType.EXNREF,
}
NULLABLE, NOT_NULL = 0x63, 0x64
FUNCTION, _STRUCT, _ARRAY = 0x60, 0x5F, 0x5E
GROUP, OPEN_SUBTYPE, FINAL_SUBTYPE = 0x4E, 0x50, 0x4F
HAS_MAXIMUM, IS_SHARED, IS_64 = 1, 2, 4
_KINDS = {FUNCTION: "func", _STRUCT: "struct", _ARRAY: "array"}
_PACKED_WIDTHS = {0x78: 8, 0x77: 16}

_HeapOf = Callable[[int], HeapType]


def read_heap_type(reader: Reader, types: Types) -> HeapType:
    return _heap_type(reader, lambda index: types[index].heap)


def read_exact_type(reader: Reader, types: Types) -> ValueType | Reference:
    return _exact_type(reader, lambda index: types[index].heap)


def read_value_type(reader: Reader, types: Types) -> ValueType:
    return erased(read_exact_type(reader, types))


def read_memory_type(reader: Reader) -> MemoryType:
    flags = reader.byte()
    minimum, maximum = reader.unsigned(), reader.unsigned() if flags & HAS_MAXIMUM else None
    return MemoryType(minimum, maximum, bool(flags & IS_64), bool(flags & IS_SHARED))


def read_table_type(reader: Reader, types: Types) -> TableType:
    element = read_exact_type(reader, types)
    minimum, maximum, is_64, _ = read_memory_type(reader)
    return TableType(erased(element), minimum, maximum, is_64, _if_narrower(element))


def read_global_type(reader: Reader, types: Types) -> GlobalType:
    content = read_exact_type(reader, types)
    return GlobalType(erased(content), reader.byte() == 1, _if_narrower(content))


def read_type_group(reader: Reader, earlier: Types) -> list[FunctionType | Aggregate]:
    """Types may refer to each other within a group, so it is read twice: to name them, then to
    build them."""
    count, first = 1, len(earlier)
    if reader.data[reader.position] == GROUP:
        reader.byte()
        count = reader.unsigned()
    start = reader.position

    def read_with(own: _HeapOf) -> list[_Subtype]:
        def heap_of(index: int) -> HeapType:
            return earlier[index].heap if index < first else own(index - first)

        reader.position = start
        return [_subtype(reader, heap_of) for _ in range(count)]

    group = read_with(lambda position: HeapType(f"member {position}"))
    if count == 1 and group[0].is_plain_function():
        params, results = group[0].params, group[0].results
        return [FunctionType(tuple(map(erased, params)), tuple(map(erased, results)))]
    digest = sha256(repr(group).encode()).hexdigest()[:32]
    heaps: list[HeapType] = []
    for position, each in enumerate(group):
        above = each.supertypes[0] if each.supertypes else HeapType(each.kind)
        if above.kind.startswith("member"):
            above = heaps[int(above.kind.split()[1])]
        heaps.append(HeapType(each.kind, (*above.lineage, f"{digest}.{position}"), each.is_final))
    return list(map(_defined, read_with(heaps.__getitem__), heaps))


class _Member(NamedTuple):
    type: ValueType | Reference
    packed_width: int | None
    mutable: bool


class _Subtype(NamedTuple):
    kind: str
    is_final: bool
    supertypes: tuple[HeapType, ...]
    members: tuple[_Member, ...] = ()
    params: tuple[ValueType | Reference, ...] = ()
    results: tuple[ValueType | Reference, ...] = ()

    def is_plain_function(self) -> bool:
        is_alone = self.kind == "func" and self.is_final and not self.supertypes
        return is_alone and not any(map(_if_narrower, self.params + self.results))


def _subtype(reader: Reader, heap_of: _HeapOf) -> _Subtype:
    supertypes: tuple[HeapType, ...] = ()
    form = reader.byte()
    is_final = form != OPEN_SUBTYPE
    if form in (OPEN_SUBTYPE, FINAL_SUBTYPE):
        supertypes = reader.vector(lambda: heap_of(reader.unsigned()))
        form = reader.byte()
    head = _KINDS[form], is_final, supertypes
    if form == FUNCTION:
        params, results = (reader.vector(lambda: _exact_type(reader, heap_of)) for _ in range(2))
        return _Subtype(*head, (), params, results)
    count = reader.unsigned() if form == _STRUCT else 1
    return _Subtype(*head, tuple([_member(reader, heap_of) for _ in range(count)]))


def _member(reader: Reader, heap_of: _HeapOf) -> _Member:
    if reader.data[reader.position] in _PACKED_WIDTHS:
        return _Member(ValueType.I32, _PACKED_WIDTHS[reader.byte()], reader.byte() == 1)
    return _Member(_exact_type(reader, heap_of), None, reader.byte() == 1)


def _defined(subtype: _Subtype, heap: HeapType) -> FunctionType | Aggregate:
    if subtype.kind != "func":
        fields = (Field(erased(each.type), each.packed_width) for each in subtype.members)
        return Aggregate(heap, tuple(fields))
    params, results = subtype.params, subtype.results
    exact = Signature(heap, params, results)
    return FunctionType(tuple(map(erased, params)), tuple(map(erased, results)), exact)


def _heap_type(reader: Reader, heap_of: _HeapOf) -> HeapType:
    index = reader.signed()
    return HEAP_TYPES[index + 0x80] if index < 0 else heap_of(index)


def _exact_type(reader: Reader, heap_of: _HeapOf) -> ValueType | Reference:
    code = reader.byte()
    if code in VALUE_TYPES:
        return VALUE_TYPES[code]
    if code not in (NULLABLE, NOT_NULL):
        return Reference(HEAP_TYPES[code], True)
    if code == NULLABLE and reader.data[reader.position] in VALUE_TYPES:
        return VALUE_TYPES[reader.byte()]  # A longer spelling, as in `(ref null func)`.
    return Reference(_heap_type(reader, heap_of), code == NULLABLE)


def _if_narrower(type: ValueType | Reference) -> Reference | None:
    return type if isinstance(type, Reference) else None
