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
from functools import cache, cached_property
from typing import Any, NamedTuple

from elftools.dwarf.compileunit import CompileUnit
from elftools.dwarf.die import DIE
from elftools.dwarf.dwarfinfo import DebugSectionDescriptor, DwarfConfig, DWARFInfo
from elftools.dwarf.ranges import BaseAddressEntry

from wasmtrail.frontend.binary.reader import Reader
from wasmtrail.frontend.source_map import line_program
from wasmtrail.frontend.source_map.demangle import demangle, is_mangled
from wasmtrail.frontend.source_map.outline import outline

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
_OP_ADDRESS, _OP_ADDRESS_INDEX = 0x03, 0xA1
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
    variables: list[int]
    """The offsets of their entries."""


class Declaration(NamedTuple):
    name: str
    place: Place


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
        self.units: list[CompilationUnit] = []
        with _unless_damaged:
            for unit in dwarf.iter_CUs():
                with _unless_damaged:
                    self.units.append(CompilationUnit(unit, sections, code_size))
        self._spans = sorted(
            ((span, unit) for unit in self.units for span in unit.ranges),
            key=lambda pair: pair[0].start,
        )

    def unit_at(self, address: int) -> CompilationUnit | None:
        index = bisect_right(self._spans, address, key=lambda pair: pair[0].start)
        return self._spans[index - 1][1] if index and address in self._spans[index - 1][0] else None


class CompilationUnit:
    """What one source file was compiled to."""

    def __init__(self, unit: CompileUnit, sections: Mapping[str, bytes], code_size: int) -> None:
        self._unit = unit
        self._info_section = sections[".debug_info"]
        self._line_section = sections.get(".debug_line", b"")
        self._code_size = code_size
        self._top = unit.get_top_DIE()
        self._directory = _path(_value(self._top, "DW_AT_comp_dir", b""))
        self.file = self._resolve(_value(self._top, "DW_AT_name", b""))
        self.ranges = self._ranges_of(self._top)

    def rows(self, start: int, end: int) -> list[Row]:
        first, last = (bisect_left(self._rows, at, key=_address) for at in (start, end))
        return self._rows[first:last]

    def sequences(self) -> Iterator[list[line_program.State]]:
        """Those of its line table that have any rows, read anew."""
        with _unless_damaged:
            program = self._line_program
            code = self._line_section[program.program_start_offset : program.program_end_offset]
            yield from (each for each in line_program.sequences(code, program.header) if each[1:])

    def name_of_function_at(self, file: int, line: int) -> str | None:
        """Of the last one that is declared up to this line. It need not have been linked in."""
        with _unless_damaged:
            places = (
                (self._declaration(each.entry).place, each.entry) for each in self._outline.inlined
            )
            earlier = [
                (place.line, entry)
                for place, entry in places
                if place.file == self.files[file] and place.line and place.line <= line
            ]
            return _name_of(max(earlier, key=lambda each: each[0])[1])
        return None

    def calls_at(self, address: int) -> list[tuple[str | None, Place]]:
        """The functions in progress and the place in each, innermost first. Never empty."""
        index = bisect_right(self._rows, address, key=_address)
        place = (self._rows[index - 1].place if index else None) or Place()
        nest = []
        scopes = self._outline.inlined
        while scope := next((s for s in scopes if any(address in r for r in s.ranges)), None):
            nest.append(scope.entry)
            scopes = scope.inlined
        calls = []
        for entry in reversed(nest):
            calls.append((_name_of(entry), place))
            place = self._place(*(_value(entry, f"DW_AT_call_{part}") for part in Place._fields))
        return calls or [(None, place)]

    def locals_at(self, address: int) -> Iterator[Declaration]:
        """Those of the function that holds this code, and of all calls inlined into it."""
        pending = [each for each in self._outline.inlined if any(address in r for r in each.ranges)]
        for scope in pending:
            pending += scope.inlined
            with _unless_damaged:
                yield from (self._declaration(self._entry_at(at)) for at in scope.variables)

    def global_at(self, address: int) -> Declaration | None:
        """The variable that starts at this address of the memory."""
        return self._globals.get(address)

    @cached_property
    def _globals(self) -> dict[int, Declaration]:
        found, pending = {}, [self._outline]
        for scope in pending:
            pending += scope.inlined
            with _unless_damaged:
                for entry in map(self._entry_at, scope.variables):
                    if (address := self._address_of(entry)) is not None:
                        found[address] = self._declaration(entry)
        return found

    def _address_of(self, entry: DIE) -> int | None:
        location = _value(entry, "DW_AT_location")
        if not (isinstance(location, list) and location):
            return None
        operation, operand = location[0], bytes(location[1:])
        if operation == _OP_ADDRESS_INDEX:
            return int(self._unit.dwarfinfo.get_addr(self._unit, Reader(operand).unsigned()))
        return int.from_bytes(operand[:4], "little") if operation == _OP_ADDRESS else None

    def _declaration(self, entry: DIE) -> Declaration:
        def first(attribute: str) -> Any:
            return next(filter(None, (_value(e, attribute) for e in _descriptions(entry))), None)

        file = next(
            (f for e in _descriptions(entry) if (f := _value(e, "DW_AT_decl_file")) is not None),
            None,
        )
        name = (first("DW_AT_name") or b"").decode(errors="replace")
        return Declaration(name, self._place(file, first("DW_AT_decl_line"), None))

    def _entry_at(self, offset: int) -> DIE:
        return self._unit.get_DIE_from_refaddr(offset)

    def is_live(self, address: int) -> bool:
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
        return [span for span in spans if span and self.is_live(span.start)]

    @cached_property
    def _outline(self) -> _Scope:
        """The whole unit, with its functions in the place of inlined calls."""
        whole = _Scope(self._top, self.ranges, [], [])
        # For each entry whose children are being read, the scope that they belong to.
        enclosing = [whole]
        with _unless_damaged:
            for offset, tag, has_children, has_code in outline(self._unit, self._info_section):
                scope = enclosing[-1] if tag else enclosing.pop()
                if tag == "DW_TAG_variable" or (
                    tag == "DW_TAG_formal_parameter" and scope is not whole
                ):
                    scope.variables.append(offset)
                elif has_code and tag in ("DW_TAG_subprogram", "DW_TAG_inlined_subroutine"):
                    entry = self._entry_at(offset)
                    outer = whole if tag == "DW_TAG_subprogram" else scope
                    scope = _Scope(entry, self._ranges_of(entry), [], [])
                    outer.inlined.append(scope)
                if has_children:
                    enclosing.append(scope)
        return whole

    @cached_property
    def _line_program(self) -> Any:
        with _unless_damaged:
            if _file_tables_end(self._line_section, _value(self._top, "DW_AT_stmt_list")):
                return self._unit.dwarfinfo.line_program_for_CU(self._unit)
        return None

    @cached_property
    def files(self) -> dict[int, str]:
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
        sequences, place = [], cache(self._place)
        for *states, end in self.sequences():
            if self.is_live(states[0][0]):
                rows = [Row(at, place(file, line, column)) for at, file, line, column in states]
                sequences.append([*rows, Row(end[0], None)])
        # Of rows with one address the last counts, so an end must precede the start that meets it.
        sequences.sort(key=lambda rows: rows[0].address)
        return sorted((row for rows in sequences for row in rows), key=_address)

    def _place(self, file: object, line: object, column: object) -> Place:
        def known(number: object) -> int | None:
            return number if isinstance(number, int) and number > 0 else None

        name = self.files.get(file) if isinstance(file, int) else None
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
