"""Finds what lies at an offset of a binary that failed validation."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from wasmtrail.frontend.binary.decode import ENTRY_READERS, Decoder, Section
from wasmtrail.frontend.binary.instructions import read_instructions, read_local_runs
from wasmtrail.frontend.binary.name_section import NameSection
from wasmtrail.frontend.binary.reader import HEADER_SIZE, MALFORMED, Reader
from wasmtrail.frontend.module import Aggregate, FunctionType


class Place(NamedTuple):
    section: Section
    entry: int
    """Its number within the section."""
    function: int | None = None
    instruction: int | None = None
    """Its number within the function, if the offset is known to be the start of one."""


class _AnyTypes(list[FunctionType | Aggregate]):
    """Stands in for the type section, since an invalid module may use any type index."""

    def __getitem__(self, _: object) -> FunctionType:  # type: ignore[override]
        return FunctionType((), ())


def missing_part(binary: bytes) -> str | None:
    """Says what is missing if the binary ends before it should."""
    if len(binary) < HEADER_SIZE:
        return "it ends inside its header"
    reader = Reader(binary, HEADER_SIZE)
    awaits_code = False
    try:
        for section, end in reader.sections():
            title = Section(section).name.lower().replace("_", " ")
            if end > len(binary):
                return f"its {title} section should run to {end:#x}"
            if section == Section.FUNCTION:
                awaits_code = end > reader.position and binary[reader.position] != 0
            elif section in (Section.CODE, Section.DATA):
                awaits_code = False
    except IndexError:
        return "it ends inside a section's header"
    except ValueError:
        return None
    return "it ends before its code section" if awaits_code else None


def find_place(binary: bytes, offset: int) -> Place | None:
    decoder = Decoder(binary)
    decoder.types = _AnyTypes()
    with suppress(*MALFORMED):
        for section, end in decoder.reader.sections():
            if offset < end:
                return _place_in_section(decoder, Section(section), offset)
            if section == Section.IMPORT:
                with suppress(*MALFORMED):
                    decoder.read_section(section, end)
    return None


def _place_in_section(decoder: Decoder, section: Section, offset: int) -> Place:
    entry = 0
    with suppress(*MALFORMED):  # An entry that cannot be read is the one at fault.
        read_entry = ENTRY_READERS[section]
        for entry in range(decoder.reader.unsigned()):  # noqa: B007
            read_entry(decoder)
            if decoder.reader.position > offset:
                break
    function = decoder.imported_functions + entry
    if section != Section.CODE or function not in decoder.code:
        return Place(section, entry)
    reader = Reader(decoder.reader.data, decoder.code[function].start)
    with suppress(*MALFORMED):
        read_local_runs(reader, decoder.types)
        earlier = read_instructions(reader, decoder.types, offset)
        if reader.position == offset:
            return Place(section, entry, function, len(earlier))
    return Place(section, entry, function)


def function_name(binary: bytes, function: int) -> str | None:
    reader = Reader(binary, HEADER_SIZE)
    with suppress(*MALFORMED):
        for section, end in reader.sections():
            if section == Section.CUSTOM and reader.name() == "name":
                names = NameSection(reader.take(end - reader.position))
                return names.function_names(function + 1).get(function)
    return None
