"""Source lines and inlined calls from DWARF 2 to 5, read one unit at a time as needed.

Addresses count from the start of the code section. A part that cannot be read counts as absent.
"""

from __future__ import annotations

import io
import os
import posixpath
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from elftools.dwarf.compileunit import CompileUnit
from elftools.dwarf.die import DIE
from elftools.dwarf.dwarfinfo import DebugSectionDescriptor, DwarfConfig, DWARFInfo
from elftools.dwarf.ranges import BaseAddressEntry

from wasmtrail.frontend.binary.reader import Reader
from wasmtrail.frontend.source_map.demangle import demangle, is_mangled

# On damaged input pyelftools raises nearly every kind of exception.
_unless_damaged = suppress(Exception)

_SECTIONS = (
    "info",
    "abbrev",
    "str",
    "line",
    "ranges",
    "addr",
    "str_offsets",
    "line_str",
    "rnglists",
)
_UNUSED_SECTIONS = ("aranges", "frame", "loc", "pubtypes", "pubnames", "sup", "types")


class Place(NamedTuple):
    file: str | None = None
    line: int | None = None
    column: int | None = None


class Row(NamedTuple):
    address: int
    place: Place | None
    """None where a sequence of rows ends."""


class _Scope(NamedTuple):
    """A function, or a call that was inlined into one."""

    entry: DIE
    ranges: list[range]
    inlined: list[_Scope]


class DebugInfo:
    def __init__(self, sections: Mapping[str, bytes], code_size: int) -> None:
        def descriptor(name: str) -> DebugSectionDescriptor:
            data = sections.get(f".debug_{name}", b"")
            return DebugSectionDescriptor(io.BytesIO(data), name, None, len(data), 0)

        dwarf = DWARFInfo(
            DwarfConfig(little_endian=True, machine_arch="wasm32", default_address_size=4),
            **{f"debug_{name}_sec": descriptor(name) for name in (*_SECTIONS, "loclists")},
            **{f"debug_{name}_sec": None for name in _UNUSED_SECTIONS},
            eh_frame_sec=None,
            gnu_debugaltlink_sec=None,
        )
        self.units: list[Unit] = []
        with _unless_damaged:
            for unit in dwarf.iter_CUs():
                with _unless_damaged:
                    self.units.append(Unit(unit, sections.get(".debug_line", b""), code_size))
        self._spans = sorted(
            ((span, unit) for unit in self.units for span in unit.ranges),
            key=lambda pair: pair[0].start,
        )

    def unit_at(self, address: int) -> Unit | None:
        index = bisect_right(self._spans, address, key=lambda pair: pair[0].start)
        return self._spans[index - 1][1] if index and address in self._spans[index - 1][0] else None


class Unit:
    """What one source file was compiled to."""

    def __init__(self, unit: CompileUnit, line_section: bytes, code_size: int) -> None:
        self._unit = unit
        self._line_section = line_section
        self._code_size = code_size
        self._top = unit.get_top_DIE()
        self._directory = _path(_value(self._top, "DW_AT_comp_dir", b""))
        self.file = self._resolve(_value(self._top, "DW_AT_name", b""))
        self.ranges = self._ranges_of(self._top)

    def rows(self, start: int, end: int) -> list[Row]:
        first, last = (bisect_left(self._rows, at, key=_address) for at in (start, end))
        return self._rows[first:last]

    def calls_at(self, address: int) -> list[tuple[str | None, Place]]:
        """The functions in progress and the place in each, innermost first. Never empty."""
        index = bisect_right(self._rows, address, key=_address)
        place = (self._rows[index - 1].place if index else None) or Place()
        nest = []
        scopes = self._functions
        while scope := next((s for s in scopes if any(address in r for r in s.ranges)), None):
            nest.append(scope.entry)
            scopes = scope.inlined
        calls = []
        for entry in reversed(nest):
            calls.append((_name_of(entry), place))
            place = self._place(*(_value(entry, f"DW_AT_call_{part}") for part in Place._fields))
        return calls or [(None, place)]

    def _is_live(self, address: int) -> bool:
        """The linker moves the code that it drops to address 0, -1 or -2."""
        return 0 < address < self._code_size

    def _ranges_of(self, entry: DIE) -> list[range]:
        spans = []
        if "DW_AT_ranges" in entry.attributes:
            base = _value(self._top, "DW_AT_low_pc", 0)
            lists: Any = self._unit.dwarfinfo.range_lists()
            for item in lists.get_range_list_at_offset(_value(entry, "DW_AT_ranges"), self._unit):
                if isinstance(item, BaseAddressEntry):
                    base = item.base_address
                else:
                    origin = 0 if item.is_absolute else base
                    spans.append(range(origin + item.begin_offset, origin + item.end_offset))
        elif high := entry.attributes.get("DW_AT_high_pc"):
            low = _value(entry, "DW_AT_low_pc")
            is_address = high.form.startswith("DW_FORM_addr")
            spans.append(range(low, high.value if is_address else low + high.value))
        return [span for span in spans if span and self._is_live(span.start)]

    @cached_property
    def _functions(self) -> list[_Scope]:
        functions: list[_Scope] = []
        # For each entry whose children are being read, where its inlined calls go.
        enclosing: list[list[_Scope]] = [[]]
        with _unless_damaged:
            for entry in self._unit.iter_DIEs():
                if entry.is_null():
                    enclosing.pop()
                    continue
                inlined = enclosing[-1]
                if entry.tag in ("DW_TAG_subprogram", "DW_TAG_inlined_subroutine"):
                    scope = _Scope(entry, self._ranges_of(entry), [])
                    if scope.ranges:
                        (functions if entry.tag == "DW_TAG_subprogram" else inlined).append(scope)
                    inlined = scope.inlined
                if entry.has_children:
                    enclosing.append(inlined)
        return functions

    @cached_property
    def _line_program(self) -> Any:
        with _unless_damaged:
            if _file_tables_end(self._line_section, _value(self._top, "DW_AT_stmt_list")):
                return self._unit.dwarfinfo.line_program_for_CU(self._unit)
        return None

    @cached_property
    def _files(self) -> dict[int, str]:
        files = {}
        with _unless_damaged:
            header = self._line_program.header
            # Before version 5 both tables leave out entry 0, which is the unit's own.
            first = 0 if header.version >= 5 else 1
            directories = [b""] * first + list(header.include_directory or ())
            for number, file in enumerate(header.file_entry, first):
                # A relative directory 0 is the unit's directory again, and is not below it.
                directory = directories[file.dir_index] if file.dir_index else b""
                files[number] = self._resolve(directory, file.name)
        return files

    @cached_property
    def _rows(self) -> list[Row]:
        sequences = []
        with _unless_damaged:
            sequence: list[Row] = []
            for state in (entry.state for entry in self._line_program.get_entries() if entry.state):
                if not state.end_sequence:
                    place = self._place(state.file, state.line, state.column)
                    sequence.append(Row(state.address, place))
                    continue
                if sequence and self._is_live(sequence[0].address):
                    sequences.append([*sequence, Row(state.address, None)])
                sequence = []
        # Of rows with one address the last counts, so an end must precede the start that meets it.
        sequences.sort(key=lambda rows: rows[0].address)
        return sorted((row for rows in sequences for row in rows), key=_address)

    def _place(self, file: object, line: object, column: object) -> Place:
        def known(number: object) -> int | None:
            return number if isinstance(number, int) and number > 0 else None

        name = self._files.get(file) if isinstance(file, int) else None
        return Place(name, known(line), known(column)) if name else Place()

    def _resolve(self, *parts: bytes) -> str:
        path = self._directory
        for part in map(_path, parts):
            on_a_drive = part[1:3] == ":/"
            path = part if on_a_drive else posixpath.join(path, part)
        return _normalized(path)


def _address(row: Row) -> int:
    return row.address


def _value(entry: DIE, attribute: str, default: Any = None) -> Any:
    return entry.attributes[attribute].value if attribute in entry.attributes else default


def _path(data: bytes) -> str:
    return data.decode(errors="replace").replace("\\", "/")


def _normalized(path: str) -> str:
    # After a symbolic link, `..` does not lead back to where the path came from.
    return os.path.realpath(path) if "/../" in path and path[0] == "/" else posixpath.normpath(path)


def _name_of(entry: DIE) -> str | None:
    """Prefers the mangled name, which has the namespaces."""
    name = None
    with _unless_damaged:
        for described in _descriptions(entry):
            symbol = _value(described, "DW_AT_linkage_name", b"").decode(errors="replace")
            if is_mangled(symbol):
                return demangle(symbol)
            name = name or _value(described, "DW_AT_name", b"").decode(errors="replace")
    return name or None


def _descriptions(entry: DIE) -> Iterator[DIE]:
    """An inlined call refers to its function, and that to its declaration."""
    yield entry
    for link in ("DW_AT_abstract_origin", "DW_AT_specification"):
        if link in entry.attributes:
            entry = entry.get_DIE_from_attribute(link)
            yield entry


def _file_tables_end(section: bytes, offset: int) -> bool:
    """Whether each entry of a version 5 line header takes up room. Otherwise a damaged count
    would have pyelftools read billions of empty ones."""
    inline_string, string_offsets = 0x08, (0x0E, 0x1F)
    reader = Reader(section, offset)
    if reader.take(4) == b"\xff" * 4:
        return False  # 64-bit DWARF, which is not made for 32-bit memories.
    if int.from_bytes(reader.take(2), "little") < 5:
        return True
    reader.take(11)
    reader.take(max(reader.byte() - 1, 0))

    def forms() -> list[int]:
        return [(reader.unsigned(), reader.unsigned())[1] for _ in range(reader.byte())]

    [directory_form] = forms()
    for _ in range(reader.unsigned()):
        if directory_form in string_offsets:
            reader.take(4)
        elif directory_form == inline_string:
            while reader.byte():
                pass
        else:
            return False
    return forms()[0] in (inline_string, *string_offsets)
