"""Makes up the memories, tables, globals and tags that a module imports and no library exports.

Position-independent code gets the layout that a dynamic linker would give it: data, room for each
symbol it does not define, the stack, and then the heap.
"""

from __future__ import annotations

import operator
import struct
from collections.abc import Sequence

from wasmtrail.errors import UnsupportedError
from wasmtrail.frontend.binary.reader import MALFORMED, Reader
from wasmtrail.frontend.c_stack import POINTER, CStack
from wasmtrail.frontend.limits import MAX_MEMORY_PAGES, MAX_TABLE_ELEMENTS
from wasmtrail.frontend.module import (
    PAGE_SIZE,
    REFERENCE_TYPES,
    Expression,
    GlobalType,
    Import,
    MemoryType,
    Module,
    Segment,
    TableType,
    TagType,
    ValueType,
)
from wasmtrail.linking.references import HOLDS_NO_OBJECT, is_external, placeholder

Supply = MemoryType | TableType | TagType | tuple[int, ...]  # A tuple is a global's initial bits.

_MEMORY_BASE = 1024
_TABLE_BASE = 1  # So that a null function pointer stays null.
_BASES = {
    **dict.fromkeys(("__memory_base", "memoryBase"), _MEMORY_BASE),
    **dict.fromkeys(("__table_base", "tableBase"), _TABLE_BASE),
}
_STACK_SIZE = 1 << 20  # In bytes.
_STACK_TOPS = ("__stack_pointer", "__stack_high", "__heap_base")
_SYMBOL_SIZE = 1024  # Bytes set aside for each undefined data symbol.
_ARITHMETIC = {
    f"{type}.{name}": getattr(operator, name)
    for type in ("i32", "i64")
    for name in ("add", "sub", "mul")
}
_DYLINK_SIZES = 1  # The id of the subsection of `dylink.0` that has the sizes.

_SPECTEST: dict[str, Supply] = {
    "memory": MemoryType(1, 2),
    "table": TableType(ValueType.FUNCREF, 10, 20),
    "table64": TableType(ValueType.FUNCREF, 10, 20, is_64=True),
    "global_i32": (666,),
    "global_i64": (666,),
    "global_f32": (int.from_bytes(struct.pack("<f", 666.6), "little"),),
    "global_f64": (int.from_bytes(struct.pack("<d", 666.6), "little"),),
}


class Supplies:
    """`missing` are the imports of `module`, other than functions, that no library exports."""

    def __init__(self, module: Module, missing: Sequence[Import]) -> None:
        self._module = module
        self._globals = [item for item in module.imports if isinstance(item.type, GlobalType)]
        words = [item for item in missing if _is_word(item)]
        self._words = {item: _BASES[item.name] for item in words if item.name in _BASES}
        data_size, table_size = _dynamic_sizes(module)
        self._memory_end = max(self._end(module.data, 0), data_size and _MEMORY_BASE + data_size)
        self._table_end = max(
            self._end(module.elements, 0), table_size and _TABLE_BASE + table_size
        )
        self.c_stack: CStack | None = None
        self._place_symbols(words)
        self._place_stack(words, any(isinstance(item.type, MemoryType) for item in missing))
        self.values = {item: self._supply(item) for item in missing}
        self.assumptions = tuple(
            _describe(item, value)
            for item, value in self.values.items()
            if not isinstance(value, TagType)
        )
        if module.needs_heap and any(map(_holds_external_references, missing)):
            self.assumptions += (HOLDS_NO_OBJECT,)

    def _place_symbols(self, words: Sequence[Import]) -> None:
        for item in words:
            export = self._module.exports.get(item.name)
            if item.module == "GOT.func":
                slot = self._slot(export.position) if export and export.kind == "function" else None
                if slot is None:
                    slot = max(self._table_end, _TABLE_BASE)
                    self._table_end = slot + 1
                self._words[item] = slot
            elif item.module == "GOT.mem" and item.name not in (*_STACK_TOPS, "__stack_low"):
                if export and export.kind == "global":
                    offset = self._module.initializers.get(export.position, ())
                    self._words[item] = _MEMORY_BASE + self._evaluate(offset)
                else:
                    self._words[item] = self._reserve(_SYMBOL_SIZE)

    def _place_stack(self, words: Sequence[Import], memory_is_supplied: bool) -> None:
        wanted = [item for item in words if item.name in (*_STACK_TOPS, "__stack_low")]
        if not wanted or not self._module.memories:
            return
        memory = self._module.memories[0]
        pages = _most(memory, MAX_MEMORY_PAGES) if memory_is_supplied else memory.minimum
        low = self._reserve(_STACK_SIZE)
        top = min(low + _STACK_SIZE, pages * PAGE_SIZE, (1 << 32) - 16)
        self._words.update({item: top if item.name in _STACK_TOPS else low for item in wanted})
        for item in wanted:
            if (
                item.name == POINTER
                and item.type[0] is ValueType.I32
                and CStack(0, low).floor < top < 1 << 31
            ):
                self.c_stack = CStack(self._globals.index(item), low)

    def _reserve(self, size: int) -> int:
        start = max(self._memory_end, _MEMORY_BASE) + 15 & ~15
        self._memory_end = start + size
        return start

    def _slot(self, function: int) -> int | None:
        for segment in self._module.elements:
            if segment.offset and not segment.target and not isinstance(segment.content, bytes):
                for position, expression in enumerate(segment.content):
                    if expression[0][:2] == ("ref.func", (function,)):
                        return self._evaluate(segment.offset) + position
        return None

    def _supply(self, item: Import) -> Supply:
        type = item.type
        if item.module == "spectest" and _fits(known := _SPECTEST.get(item.name), item):
            assert known is not None
            return known
        if isinstance(type, TagType):
            return type
        if isinstance(type, TableType | GlobalType) and placeholder(type.exact) is None:
            cause = (
                f"nothing supplies {item.module}.{item.name}, and a {type.exact} cannot be made up"
            )
            raise UnsupportedError(self._module.name, cause)
        if isinstance(type, MemoryType):
            end = self._needed(item, self._module.data, self._memory_end)
            pages = min(max(-(-end // PAGE_SIZE), 1), _most(type, MAX_MEMORY_PAGES))
            return type._replace(minimum=max(type.minimum, pages))
        if isinstance(type, TableType):
            end = self._needed(item, self._module.elements, self._table_end)
            return type._replace(
                minimum=max(type.minimum, min(end, _most(type, MAX_TABLE_ELEMENTS)))
            )
        assert isinstance(type, GlobalType)
        if type.content in REFERENCE_TYPES:
            return (placeholder(type.exact) or 0,)
        return (
            (0, 0) if type.content == ValueType.V128 else (self._words.get(item, 0) & 0xFFFFFFFF,)
        )

    def _needed(self, item: Import, segments: Sequence[Segment], of_the_first: int) -> int:
        alike = [other for other in self._module.imports if type(other.type) is type(item.type)]
        return max(
            self._end(segments, index) if index else of_the_first
            for index, other in enumerate(alike)
            if other == item
        )

    def _end(self, segments: Sequence[Segment], target: int) -> int:
        ends = (
            self._evaluate(segment.offset) + len(segment.content)
            for segment in segments
            if segment.offset and segment.target == target
        )
        return max(ends, default=0)

    def _evaluate(self, expression: Expression) -> int:
        """The value of a constant expression. A global that has not been placed counts as zero."""
        stack = [0]
        for name, immediates, _ in expression:
            if name in ("i32.const", "i64.const"):
                stack.append(immediates[0])
            elif name == "global.get":
                imported = self._globals[immediates[0] :]
                stack.append(self._words.get(imported[0], 0) if imported else 0)
            elif name in _ARITHMETIC:
                stack[-2:] = [_ARITHMETIC[name](*stack[-2:]) & 0xFFFFFFFF]
        return stack[-1]


def _is_word(item: Import) -> bool:
    return isinstance(item.type, GlobalType) and item.type.content in (ValueType.I32, ValueType.I64)


def _holds_external_references(item: Import) -> bool:
    type = item.type
    return isinstance(type, GlobalType | TableType) and is_external(type.exact or type[0])


def _most(type: MemoryType | TableType, limit: int) -> int:
    return limit if type.maximum is None else min(type.maximum, limit)


def _fits(known: Supply | None, item: Import) -> bool:
    wanted = item.type
    if isinstance(wanted, GlobalType):
        return known is not None and item.name == f"global_{wanted.content}"
    if not isinstance(known, MemoryType | TableType) or not isinstance(wanted, type(known)):
        return False
    return (
        known == wanted._replace(minimum=known.minimum, maximum=known.maximum)
        and known.minimum >= wanted.minimum
        and known.maximum == _most(wanted, known.maximum or 0)
    )


def _dynamic_sizes(module: Module) -> tuple[int, int]:
    """The bytes and table slots that a shared library asks for, zero-filled data included."""
    reader = Reader(module.custom_sections.get("dylink.0", b""))
    try:
        for section, _ in reader.sections():
            if section == _DYLINK_SIZES:
                data_size, _ = reader.unsigned(), reader.unsigned()
                return data_size, reader.unsigned()
    except MALFORMED:
        pass
    return 0, 0


def _describe(item: Import, supply: Supply) -> str:
    name = f"{item.module}.{item.name}"
    if isinstance(supply, MemoryType):
        size = f"{supply.minimum} page{'s' * (supply.minimum != 1)}"
        return f"the imported memory {name} starts as {size} of zeros"
    if isinstance(supply, TableType):
        kind = "placeholder" if placeholder(supply.exact) else "null"
        size = f"{supply.minimum} {kind} element{'s' * (supply.minimum != 1)}"
        return f"the imported table {name} starts as {size}"
    assert isinstance(item.type, GlobalType)
    content = item.type.content
    assert not isinstance(supply, TagType)
    if content in REFERENCE_TYPES:
        return f"the imported global {name} starts as {'a placeholder' if supply[0] else 'null'}"
    shown = hex(supply[0]) if supply[0] and content in (ValueType.F32, ValueType.F64) else supply[0]
    return f"the imported global {name} starts as {shown}"
