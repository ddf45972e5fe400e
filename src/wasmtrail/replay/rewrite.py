"""Opens a module up to the host, leaving its code as it is unless Wasmtime cannot run that.

The C API reaches only what is exported, and nothing at all while a start function runs. So the
rewritten module exports what the host needs, its start function too, and does not start itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from wasmtrail.frontend.binary.decode import EXTERNAL_KINDS, Section
from wasmtrail.frontend.binary.reader import HEADER_SIZE, Reader
from wasmtrail.frontend.binary.writer import sized, unsigned
from wasmtrail.frontend.c_stack import CStack
from wasmtrail.frontend.module import Export, Feature, Module

_MODULE_NAME = 0


class Rewritten(NamedTuple):
    binary: bytes
    original_offset: Callable[[int], int | None]
    """For an offset within its code."""


def export_name(export: Export) -> bytes:
    return f"{export.kind}{export.position}".encode()


def rewrite(module: Module, number: int, stack: CStack | None = None) -> Rewritten:
    """The module is named `number`, so that a frame tells which module it is in."""
    source, code_offset, translation = module.binary, module.code_section_offset, None
    if Feature.LEGACY_EXCEPTIONS in module.features:
        from wasmtrail.frontend.binary.legacy import translate

        translation = translate(source)
        source, code_offset = translation.binary, translation.code_section_offset
    reader = Reader(source, HEADER_SIZE)
    sections = {
        section: source[reader.position : end]
        for section, end in reader.sections()
        if section not in (Section.CUSTOM, Section.START, Section.EXPORT)
    }
    early = [section for section in sections if section < Section.EXPORT or section == Section.TAG]
    late = [section for section in sections if section not in early]
    sections[Section.EXPORT] = _export_section(module, stack)
    sections[Section.CUSTOM] = sized(b"name") + bytes([_MODULE_NAME]) + sized(sized(b"%d" % number))

    binary, shift = bytearray(module.binary[:HEADER_SIZE]), 0
    for section in (*early, Section.EXPORT, *late, Section.CUSTOM):
        binary += bytes([section]) + unsigned(len(sections[section]))
        if section == Section.CODE:
            shift = len(binary) - code_offset
        binary += sections[section]

    def original_offset(offset: int) -> int | None:
        return translation.original_offset(offset - shift) if translation else offset - shift

    return Rewritten(bytes(binary), original_offset)


def _export_section(module: Module, stack: CStack | None) -> bytes:
    exports = dict.fromkeys(_exports(module, stack))
    return unsigned(len(exports)) + b"".join(
        sized(export_name(export))
        + bytes([EXTERNAL_KINDS.index(export.kind)])
        + unsigned(export.position)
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
    for segment in module.elements:  # The host may call back what a table holds.
        for first, *_ in () if isinstance(segment.content, bytes) else segment.content:
            if first.name == "ref.func":
                yield Export("function", first.immediates[0])
