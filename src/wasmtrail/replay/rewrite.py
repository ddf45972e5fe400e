"""Opens a module up to the host, leaving its code as it is.

The C API reaches only what is exported, and nothing at all while a start function runs. So the
rewritten module exports what the host needs, its start function too, and does not start itself.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from wasmtrail.frontend.binary.decode import Section
from wasmtrail.frontend.binary.reader import HEADER_SIZE, Reader
from wasmtrail.frontend.binary.writer import sized, unsigned
from wasmtrail.frontend.c_stack import CStack
from wasmtrail.frontend.module import Export, Module

_KIND_CODES = {"function": 0, "table": 1, "memory": 2, "global": 3}
_MODULE_NAME = 0


class Rewritten(NamedTuple):
    binary: bytes
    shift: int
    """How much later its code lies than that of the original."""


def export_name(export: Export) -> bytes:
    return f"{export.kind}{export.position}".encode()


def rewrite(module: Module, number: int, stack: CStack | None = None) -> Rewritten:
    """The module is named `number`, so that a frame tells which module it is in."""
    reader = Reader(module.binary, HEADER_SIZE)
    sections = {
        section: module.binary[reader.position : end]
        for section, end in reader.sections()
        if section not in (Section.CUSTOM, Section.START, Section.EXPORT)
    }
    early = [section for section in sections if section < Section.EXPORT]
    late = [section for section in sections if section > Section.EXPORT]
    sections[Section.EXPORT] = _export_section(module, stack)
    sections[Section.CUSTOM] = sized(b"name") + bytes([_MODULE_NAME]) + sized(sized(b"%d" % number))

    binary, shift = bytearray(module.binary[:HEADER_SIZE]), 0
    for section in (*early, Section.EXPORT, *late, Section.CUSTOM):
        binary += bytes([section]) + unsigned(len(sections[section]))
        if section == Section.CODE:
            shift = len(binary) - module.code_section_offset
        binary += sections[section]
    return Rewritten(bytes(binary), shift)


def _export_section(module: Module, stack: CStack | None) -> bytes:
    exports = dict.fromkeys(_exports(module, stack))
    return unsigned(len(exports)) + b"".join(
        sized(export_name(export)) + bytes([_KIND_CODES[export.kind]]) + unsigned(export.position)
        for export in exports
    )


def _exports(module: Module, stack: CStack | None) -> Iterable[Export]:
    yield from module.exports.values()
    if stack:
        yield Export("global", stack.pointer)
    if module.memories:
        yield Export("memory", 0)
    if module.start is not None:
        yield Export("function", module.start)
