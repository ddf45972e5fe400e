"""The places of calls in a module without DWARF, where its language's runtime keeps them."""

from __future__ import annotations

import struct
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from wasmtrail.frontend.binary.reader import MALFORMED, Reader
from wasmtrail.frontend.module import FunctionType, Instruction, Module

_GO_HEADER = bytes.fromhex("f1ffffff00000108")
"""Since Go 1.20."""
_MOST_DATA = 1 << 28
_DAMAGED = (*MALFORMED, struct.error, ValueError, IndexError)


class Place(NamedTuple):
    file: str
    line: int
    column: int | None = None


def _data_of(module: Module) -> bytes:
    """The memory as it starts. Linkers leave runs of zeros out of the segments."""
    data = bytearray()
    for segment in module.data:
        if segment.offset and segment.offset[0].name == "i32.const":
            assert isinstance(segment.content, bytes)
            start = segment.offset[0].immediates[0]
            if start < _MOST_DATA:
                data += bytes(max(start - len(data), 0))
                data[start : start + len(segment.content)] = segment.content
    return bytes(data)


def _before(module: Module, function: int, offset: int) -> Sequence[Instruction]:
    """The instructions up to the one at `offset`, and that one, the latest first."""
    body = module.code[function].decode().instructions
    return body[bisect_left(body, offset, key=attrgetter("offset")) :: -1]


def assemblyscript_abort(module: Module, function: int, offset: int) -> Place | None:
    """The last three arguments of `abort` are its file, line and column."""
    call, *operands = _before(module, function, offset)[:4]
    imported = [item[:2] for item in module.imports if isinstance(item.type, FunctionType)]
    if call.name != "call" or imported[call.immediates[0] :][:1] != [("env", "abort")]:
        return None
    if len(module.functions[call.immediates[0]].params) != 4:
        return None
    if [each.name for each in operands] != ["i32.const"] * 3:
        return None
    (column, line, address), data = (each.immediates[0] for each in operands), _data_of(module)
    size = int.from_bytes(data[max(address - 4, 0) : address], "little")
    file = data[address : address + size].decode("utf-16-le", errors="replace")
    return Place(file, line, column) if file else None


class GoTables:
    """What Go's runtime prints its tracebacks from. Stripping leaves them."""

    def __init__(self, module: Module) -> None:
        self._module, self._data = module, _data_of(module)
        self._records: dict[int, int] = {}
        self.names: dict[int, str] = {}
        """By function index."""
        try:
            self._read_header()
        except _DAMAGED:
            self._records, self.names = {}, {}

    def place(self, function: int, offset: int) -> Place | None:
        """Of a call, which follows the storing of its return address."""
        earlier = _before(self._module, function, offset)
        if function not in self._records or "call" not in earlier[0].name:
            return None
        stored = (
            operand.immediates[0]
            for store, operand in pairwise(earlier)
            if (store.name, operand.name) == ("i64.store", "i64.const")
        )
        return self._place_at(function, max((next(stored, 0) & 0xFFFF) - 1, 0))

    def start(self, function: int) -> Place | None:
        return self._place_at(function, 0) if function in self._records else None

    def is_library(self, function: str, file: str | None) -> bool:
        """With `-trimpath`, only the runtime can be told from the user's packages."""
        if function.startswith(("runtime.", "runtime/", "internal/")) or "." not in function:
            return True
        return bool(self._root and file and file.startswith(self._root))

    @cached_property
    def _root(self) -> str:
        """Where the sources of the standard library were."""
        main = next((index for index, name in self.names.items() if name == "runtime.main"), -1)
        start = self.start(main)
        return start.file.rpartition("runtime/")[0] if start else ""

    def _read_header(self) -> None:
        data = self._data
        start = data.index(_GO_HEADER)
        count, _, _, *offsets = struct.unpack_from("<8Q", data, start + len(_GO_HEADER))
        names, self._units, self._files, self._values, functions = (start + at for at in offsets)
        # Each function of the module has a record, in the same order.
        for position, function in zip(range(count), self._module.code, strict=False):
            self._records[function] = record = functions + self._word(functions + 8 * position + 4)
            self.names[function] = self._text(names + self._word(record + 4))

    def _place_at(self, function: int, counter: int) -> Place | None:
        try:
            files, lines, _, unit = struct.unpack_from(
                "<4I", self._data, self._records[function] + 20
            )
            number = unit + self._value(files, counter)
            file = self._text(self._files + self._word(self._units + 4 * number))
            return Place(file, self._value(lines, counter))
        except _DAMAGED:
            return None

    def _value(self, table: int, counter: int) -> int:
        """A table is pairs: a change of the value in zigzag form, and for how long that holds."""
        reader, value, end = Reader(self._data, self._values + table), -1, 0
        while end <= counter:
            change = reader.unsigned()
            if not change and end:
                raise IndexError
            value, end = value + (change >> 1 ^ -(change & 1)), end + reader.unsigned()
        return value

    def _word(self, address: int) -> int:
        return int(struct.unpack_from("<I", self._data, address)[0])

    def _text(self, address: int) -> str:
        return self._data[address : self._data.index(0, address)].decode(errors="replace")
