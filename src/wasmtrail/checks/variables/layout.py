"""What a linker's layout of the memory shows, whoever built the module."""

from __future__ import annotations

from typing import NamedTuple

from wasmtrail.frontend import build_note
from wasmtrail.frontend.binary.name_section import NameSection
from wasmtrail.frontend.c_stack import CStack
from wasmtrail.frontend.module import PAGE_SIZE, Module, constant_of

# wasm-ld leaves this much free below the data.
_GLOBAL_BASE = 1024
# A function that calls no other may put an array of any length below the stack pointer. In code of
# unknown origin, only this much of the stack's far end is therefore guarded.
_FOREIGN_NULL_SIZE = 64 << 10
_LINKED_LANGUAGES = (b"clang", b"rustc", b"Rust", b"C99", b"C11", b"C_plus_plus", b"Zig")
_SEGMENT_NAMES = (".rodata", ".data")


class Layout(NamedTuple):
    null_size: int = 0
    """No object lies below this address."""
    stack_pointer: int | None = None
    """The index of that global, if the stack grows down towards address zero."""
    constants: range = range(0)


def layout_of(module: Module, stack: CStack | None) -> Layout:
    names = NameSection(module.custom_sections.get("name", b"")).data_names()
    is_ours = build_note.words_of(module) is not None
    if not (is_ours or _is_from_a_linker(module, names)):
        return Layout()
    segments = {
        index: range(start, start + len(content))
        for index, (content, memory, offset) in enumerate(module.data)
        if offset and not memory and (start := constant_of(offset)) is not None
    }
    size = module.memories[0].minimum * PAGE_SIZE
    if len(segments) < len(module.data) or any(each.stop > size for each in segments.values()):
        return Layout()

    constants = next((segments[i] for i in segments if names.get(i) == ".rodata"), range(0))
    data_start = min((each.start for each in segments.values()), default=None)
    top = constant_of(module.initializers.get(stack.pointer, ())) if stack else None
    # A host that supplies the memory may have put anything at its start.
    has_own_memory = all(item.type is not module.memories[0] for item in module.imports)
    if stack and top and top <= size and (is_ours if data_start is None else top <= data_start):
        null_size = (top - top // 16 if is_ours else min(top // 2, _FOREIGN_NULL_SIZE)) & ~0xFF
        return Layout(
            null_size * has_own_memory, stack.pointer if has_own_memory else None, constants
        )
    is_free = min(data_start or size, top or size) >= _GLOBAL_BASE and data_start != 0
    return Layout(_GLOBAL_BASE if is_free and size else 0, None, constants)


def _is_from_a_linker(module: Module, data_names: dict[int, str]) -> bool:
    """Handwritten modules use address zero like any other."""
    producers = module.custom_sections.get("producers", b"")
    return any(name in producers for name in _LINKED_LANGUAGES) or any(
        name in _SEGMENT_NAMES for name in data_names.values()
    )
