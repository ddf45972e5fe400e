"""Decides whether a module's allocator can be replaced without changing what the program does."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from wasmtrail.checks.heap.names import Allocator, find_allocator
from wasmtrail.frontend.limits import MAX_MEMORY_PAGES
from wasmtrail.frontend.module import PAGE_SIZE, Module
from wasmtrail.guest import HostFunction, native_function, words

if TYPE_CHECKING:
    from wasmtrail.checks.heap.isolation import Survey

# No allocator for 32-bit memories grants this much.
_FAILING_SIZE = 1 << 31
# The numbers of parameters and results, by the name of the runtime's function.
_TYPES = {
    **dict.fromkeys(("malloc", "valloc", "malloc_usable_size", "buffer"), (1, 1)),
    **dict.fromkeys(("calloc", "realloc", "realloc_or_free", "memalign", "aligned_alloc"), (2, 1)),
    **dict.fromkeys(("zeroed", "rust_alloc", "rust_alloc_zeroed"), (2, 1)),
    **dict.fromkeys(("reallocarray", "posix_memalign", "new"), (3, 1)),
    "free": (1, 0),
    **dict.fromkeys(("rust_dealloc", "delete"), (3, 0)),
    "sized_delete": (4, 0),
    "rust_realloc": (4, 1),
}


class Replacement(NamedTuple):
    functions: dict[int, HostFunction]
    failing_size: int
    """This many bytes and more are refused."""
    spare_room: range
    """For when the memory cannot grow."""
    is_ours: bool


def plan(module: Module, entry: int | None, declares: bool) -> Replacement | str | None:
    """Or else why the heap is not checked. `entry` is the function that is being explored.

    A module that `declares` blocks keeps its allocator unless that comes from a library.
    """
    allocator = find_allocator(module)
    if allocator is None or entry in allocator.roles or (declares and not allocator.is_a_library):
        return None
    survey = None
    if not allocator.is_ours:
        from wasmtrail.checks.heap.isolation import Survey

        survey = Survey(module, allocator.roles)
    functions = {
        index: native_function(words(*_TYPES[role]), role)
        for index, role in allocator.roles.items()
    }
    if obstacle := _obstacle(module, allocator, functions, survey):
        return obstacle
    most_pages = module.memories[0].maximum or MAX_MEMORY_PAGES
    failing_size = min(_FAILING_SIZE, most_pages * PAGE_SIZE)
    return Replacement(functions, failing_size, _spare_room(module, survey), allocator.is_ours)


def _obstacle(
    module: Module, allocator: Allocator, functions: dict[int, HostFunction], survey: Survey | None
) -> str | None:
    from wasmtrail.frontend.source_map import SourceMap

    source_map = SourceMap(module)
    has_lines = ".debug_info" in module.custom_sections
    for index, function in functions.items():
        if module.functions[index] != function.type:
            return f"{source_map.function_name(index)} does not have its usual type"
        if has_lines and not allocator.is_a_library and source_map.is_user_function(index):
            return f"the program has its own {source_map.function_name(index)}"
    if survey is None:
        return None
    if not (allocator.is_a_library or survey.looks_like_an_allocator()):
        return f"{source_map.function_name(min(functions))} does not look like an allocator"
    if (intruder := survey.intruder()) is not None:
        return f"{source_map.function_name(intruder)} goes around the allocator's entry points"
    return None


def _spare_room(module: Module, survey: Survey | None) -> range:
    """The top of the first memory, which the real allocator would have handed out.

    It starts above every address that the allocator or a global knows, and in the upper half.
    """
    if survey is None:  # Our own allocator only ever grows the memory.
        return range(0)
    size = module.memories[0].minimum * PAGE_SIZE
    expressions = (*module.initializers.values(), *(each.offset or () for each in module.data))
    known = [
        *(each for each in survey.constants if not each % 4),  # Not masks, such as 0xFFFFFF.
        *survey.addresses,
        *(_initial_word(module, address) for address in survey.addresses),
        *(each.immediates[0] for body in expressions for each in body if each.name == "i32.const"),
    ]
    start = max(size // 2, *(address for address in known if address < size), 0)
    return range(start, min(size, _FAILING_SIZE)) if start < _FAILING_SIZE else range(0)


def _initial_word(module: Module, address: int) -> int:
    for content, _, offset in module.data:
        if offset and offset[0].name == "i32.const" and isinstance(content, bytes):
            at = address - offset[0].immediates[0]
            if 0 <= at < len(content):
                return int.from_bytes(content[at : at + 4], "little")
    return 0
