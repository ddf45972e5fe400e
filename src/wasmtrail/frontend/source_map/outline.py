"""Runs through the entries of a DWARF unit without decoding them.

Most describe types. pyelftools would take many times as long to pass over those.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wasmtrail.frontend.binary.reader import Reader

_NUMBER, _TEXT, _BLOCK, _SHORT_BLOCK = -1, -2, -3, -4
# In 32-bit DWARF for 32-bit addresses: a size in bytes, or how to find it.
_SIZES = {
    f"DW_FORM_{form}": size
    for size, forms in {
        0: "flag_present implicit_const",
        1: "data1 ref1 flag strx1 addrx1",
        2: "data2 ref2 strx2 addrx2",
        3: "strx3 addrx3",
        4: "addr data4 ref4 strp line_strp sec_offset ref_addr strx4 addrx4",
        8: "data8 ref8 ref_sig8",
        16: "data16",
        _NUMBER: "udata sdata ref_udata strx addrx loclistx rnglistx",
        _TEXT: "string",
        _BLOCK: "block exprloc",
        _SHORT_BLOCK: "block1",
    }.items()
    for form in forms.split()
}


def outline(unit: Any, section: bytes) -> Iterator[tuple[int, str | None, bool, bool]]:
    """Each entry's offset and tag, and whether it has children, and code. No tag ends a list."""
    table, shapes = unit.get_abbrev_table(), dict[int, tuple[str, bool, bool, list[int]]]()
    reader, end = Reader(section, unit.cu_die_offset), unit.cu_offset + unit.size
    while (offset := reader.position) < end:
        if not (code := reader.unsigned()):
            yield offset, None, False, False
            continue
        if code not in shapes:
            shapes[code] = _shape(table.get_abbrev(code))
        tag, has_children, has_code, sizes = shapes[code]
        for size in sizes:
            reader.position += size if size >= 0 else _rest(reader, section, size)
        yield offset, tag, has_children, has_code


def _shape(abbreviation: Any) -> tuple[str, bool, bool, list[int]]:
    sizes = [0]
    forms = dict(abbreviation.iter_attr_specs())
    for form in forms.values():
        size = _SIZES[form]
        if size >= 0 and sizes[-1] >= 0:
            sizes[-1] += size
        else:
            sizes.append(size)
    has_code = "DW_AT_low_pc" in forms or "DW_AT_ranges" in forms
    return abbreviation["tag"], abbreviation.has_children(), has_code, sizes


def _rest(reader: Reader, section: bytes, kind: int) -> int:
    """The size of an attribute that starts at the reader's position, which it leaves there."""
    start = reader.position
    if kind == _TEXT:
        return section.index(0, start) + 1 - start
    if kind == _SHORT_BLOCK:
        return 1 + section[start]
    if kind == _NUMBER:
        return next(size for size in range(1, 20) if section[start + size - 1] < 0x80)
    length = reader.unsigned()
    size, reader.position = reader.position - start + length, start
    return size
