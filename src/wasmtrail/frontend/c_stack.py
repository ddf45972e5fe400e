"""The stack that compilers of C, C++, Rust and Zig keep in memory, and its global pointer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from wasmtrail.frontend.binary.name_section import NameSection
from wasmtrail.frontend.module import GlobalType, Module, ValueType, constant_of

POINTER = "__stack_pointer"
MOST_CALLS = (8 << 20) // 32
"""As many small frames as native code has room for on Linux."""
EXHAUSTED = (
    "the stack has run out; raise it with --cflags=-Wl,-z,stack-size=BYTES, or link a prebuilt "
    "module with -z stack-size=BYTES"
)

# A function that calls no other may use this much below the pointer without moving it.
_RED_ZONE = 128
_GLOBAL_SET = 0x24
_FIRST_GLOBAL = rb"(?:\x00|\x80\x80\x80\x80\x00)"
_NUMBER = rb"[\x80-\xff]{0,4}[\x00-\x7f]"
# A frame is made: `global.get 0`, a constant, `i32.sub`, `global.set 0`, perhaps by way of locals.
_PROLOGUE = re.compile(
    rb"\x23%(global)s%(locals)s\x41%(number)s%(locals)s\x6b(?:[\x20-\x22]%(number)s){1,3}\x24%(global)s"
    % {
        b"global": _FIRST_GLOBAL,
        b"number": _NUMBER,
        b"locals": rb"(?:[\x20-\x22]%s){0,3}" % _NUMBER,
    }
)


class CStack(NamedTuple):
    pointer: int
    """The index of the global."""
    low: int
    """Where the stack ends. Without symbols, variables that start as zero may lie above this."""

    @property
    def floor(self) -> int:
        """The least value that the pointer may take, as a signed number."""
        return self.low + _RED_ZONE


def find_c_stack(module: Module) -> CStack | None:
    """Of a module that defines its own stack pointer."""
    # Coroutines have stacks of their own, which may lie anywhere.
    if "asyncify_start_unwind" in module.exports or (pointer := _pointer(module)) is None:
        return None
    top = constant_of(module.initializers[pointer])
    if top is None or top >= 1 << 31:
        return None
    ends = [_exported_address(module, name) for name in ("__stack_low", "__data_end")]
    for content, memory, offset in module.data:
        if offset and not memory and (start := constant_of(offset)) is not None:
            ends.append(start + len(content))
    stack = CStack(pointer, max((end for end in ends if end and end <= top), default=0))
    return stack if stack.floor < top else None


def is_at_stack_pointer(modules: Sequence[Module], stack: Sequence[tuple[int, int, int]]) -> bool:
    """Whether it was this stack that ran out in the innermost call, and not the engine's."""
    return any(modules[number].binary[offset] == _GLOBAL_SET for number, _, offset in stack[:1])


def _pointer(module: Module) -> int | None:
    word = GlobalType(ValueType.I32, True)
    candidates = [index for index in module.initializers if module.globals[index] == word]
    if not (candidates and module.memories):
        return None
    names = NameSection(module.custom_sections.get("name", b"")).global_names()
    for index in candidates:
        if names.get(index) == POINTER or module.exports.get(POINTER) == ("global", index):
            return index
    is_nameless = candidates[0] == 0 and 0 not in names
    return (
        0 if is_nameless and _PROLOGUE.search(module.binary, module.code_section_offset) else None
    )


def _exported_address(module: Module, name: str) -> int | None:
    export = module.exports.get(name)
    is_global = export is not None and export.kind == "global"
    return (
        constant_of(module.initializers.get(export.position, ())) if export and is_global else None
    )
