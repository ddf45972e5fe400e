"""Reads and edits the symbol table of an object file, as `nm` and `objcopy` would."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum, IntFlag
from pathlib import Path
from typing import NamedTuple

from wasmtrail.frontend.binary.decode import Section
from wasmtrail.frontend.binary.reader import HEADER_SIZE, Reader
from wasmtrail.frontend.binary.types import read_global_type, read_memory_type, read_table_type
from wasmtrail.frontend.binary.writer import sized, unsigned, vector

_SYMBOL_TABLE = 8


class _Kind(IntEnum):
    FUNCTION, DATA, GLOBAL, SECTION, TAG, TABLE = range(6)


class _Flag(IntFlag):
    WEAK = 0x01
    LOCAL = 0x02
    UNDEFINED = 0x10
    EXPLICIT_NAME = 0x40


class _Symbol(NamedTuple):
    kind: int
    flags: int
    name: str
    position: int
    """Of a function, in the object's index space."""
    encoded: bytes


class ObjectFile:
    def __init__(self, path: Path) -> None:
        self._path, self._data = path, path.read_bytes()
        self._symbols: list[_Symbol] = []
        self._before = self._after = b""
        """The rest of the `linking` section."""
        self._start = self._end = start = HEADER_SIZE
        imported: list[str] = []
        reader = Reader(self._data, HEADER_SIZE)
        for section, end in reader.sections():
            content = reader.position
            if section == Section.IMPORT:
                imported = list(_imported_functions(reader))
            elif section == Section.CUSTOM and reader.name() == "linking":
                self._start, self._end = start, end
                self._read_linking(Reader(self._data[content:end]), imported)
            start = end

    @property
    def defined(self) -> set[str]:
        """What other objects can refer to."""
        hidden = _Flag.UNDEFINED | _Flag.LOCAL
        return {each.name for each in self._symbols if each.name and not each.flags & hidden}

    @property
    def weak(self) -> set[str]:
        """What yields to another definition, or may stay undefined."""
        return {each.name for each in self._symbols if each.flags & _Flag.WEAK}

    @property
    def undefined(self) -> set[str]:
        return {each.name for each in self._symbols if each.name and each.flags & _Flag.UNDEFINED}

    @property
    def functions(self) -> set[str]:
        """Whether they are defined here, perhaps as `static`, or only called."""
        return {each.name for each in self._symbols if each.kind == _Kind.FUNCTION}

    def redirect(self, names: Mapping[str, str]) -> None:
        """Renames functions. One that is defined here yields to a definition of its new name."""
        if not self.functions.intersection(names):
            return
        self._symbols = [
            _renamed(each, names[each.name])
            if each.kind == _Kind.FUNCTION and each.name in names
            else each
            for each in self._symbols
        ]
        table = vector([each.encoded for each in self._symbols])
        linking = self._before + bytes([_SYMBOL_TABLE]) + sized(table) + self._after
        section = bytes([Section.CUSTOM]) + sized(linking)
        # It may be a link to a file in the compiler's cache.
        self._path.unlink()
        self._path.write_bytes(self._data[: self._start] + section + self._data[self._end :])

    def _read_linking(self, reader: Reader, imported: list[str]) -> None:
        _name, _version = reader.name(), reader.unsigned()
        start = reader.position
        for subsection, end in reader.sections():
            if subsection == _SYMBOL_TABLE:
                self._before, self._after = reader.data[:start], reader.data[end:]
                self._symbols = list(reader.vector(lambda: _read_symbol(reader, imported)))
            start = end


def missing(objects: Sequence[ObjectFile]) -> set[str]:
    """What they refer to, and none of them defines."""
    defined = {name for each in objects for name in each.defined}
    return {name for each in objects for name in each.undefined} - defined


def _imported_functions(reader: Reader) -> Iterator[str]:
    skip_type = (
        reader.unsigned,
        lambda: read_table_type(reader, ()),
        lambda: read_memory_type(reader),
        lambda: read_global_type(reader, ()),
        lambda: (reader.byte(), reader.unsigned()),
    )
    for _ in range(reader.unsigned()):
        _module, name, kind = _read_name(reader), _read_name(reader), reader.byte()
        skip_type[kind]()
        if kind == _Kind.FUNCTION:
            yield name


def _read_symbol(reader: Reader, imported: list[str]) -> _Symbol:
    start, kind, flags = reader.position, reader.byte(), reader.unsigned()
    is_defined, name, position = not flags & _Flag.UNDEFINED, "", 0
    if kind == _Kind.DATA:
        name = _read_name(reader)
        if is_defined:
            _segment, _offset, _size = reader.unsigned(), reader.unsigned(), reader.unsigned()
    else:
        position = reader.unsigned()
        if kind != _Kind.SECTION and (is_defined or flags & _Flag.EXPLICIT_NAME):
            name = _read_name(reader)
        elif kind == _Kind.FUNCTION:
            name = imported[position]
    return _Symbol(kind, flags, name, position, reader.data[start : reader.position])


def _read_name(reader: Reader) -> str:
    return reader.take(reader.unsigned()).decode(errors="replace")


def _renamed(symbol: _Symbol, name: str) -> _Symbol:
    if symbol.flags & _Flag.UNDEFINED:
        flags = symbol.flags | _Flag.EXPLICIT_NAME.value
    else:
        flags = symbol.flags & ~_Flag.LOCAL.value | _Flag.WEAK.value
    encoded = bytes([symbol.kind]) + unsigned(flags) + unsigned(symbol.position)
    return _Symbol(symbol.kind, flags, name, symbol.position, encoded + sized(name.encode()))
