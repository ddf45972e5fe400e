"""Decides whether a module's allocator can be replaced without changing what the program does."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from wasmtrail.checks.heap.arena import Arena
from wasmtrail.checks.heap.functions import host_function
from wasmtrail.checks.heap.names import Allocator, find_allocator
from wasmtrail.frontend.limits import MAX_MEMORY_PAGES
from wasmtrail.frontend.module import PAGE_SIZE, Module
from wasmtrail.guest import Guest, HostFunction
from wasmtrail.runtime import Value

if TYPE_CHECKING:
    from wasmtrail.checks.heap.isolation import Survey

# No allocator for 32-bit memories grants this much.
_FAILING_SIZE = 1 << 31
_REPLACED = "an allocation fails only if it can never fit, and a new block holds zeros"


class Replacement(NamedTuple):
    arena: Arena
    functions: dict[int, HostFunction]


def plan(module: Module, entry: int | None) -> tuple[Replacement | None, str | None]:
    """Also what the verdict then assumes. `entry` is the function that is being explored."""
    allocator = find_allocator(module)
    if allocator is None or entry in allocator.roles:
        return None, None
    survey = None
    if not allocator.is_ours:
        from wasmtrail.checks.heap.isolation import Survey

        survey = Survey(module, allocator.roles)
    most_pages = module.memories[0].maximum or MAX_MEMORY_PAGES
    arena = Arena(
        min(_FAILING_SIZE, most_pages * PAGE_SIZE),
        partial(_spare_room, module, survey),
        pads=not allocator.is_ours,
    )
    functions = {index: host_function(arena, role) for index, role in allocator.roles.items()}
    if obstacle := _obstacle(module, allocator, functions, survey):
        return None, f"the heap is not checked, because {obstacle}"
    return Replacement(arena, functions), _REPLACED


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


def _spare_room(module: Module, survey: Survey | None, guest: Guest) -> range:
    """The top of the first memory, which the real allocator would have handed out.

    It starts above every address that the allocator or a global knows, and in the upper half.
    """
    if survey is None:  # Our own allocator only ever grows the memory.
        return range(0)
    size = module.memories[0].minimum * PAGE_SIZE
    expressions = (*module.initializers.values(), *(each.offset or () for each in module.data))
    known = [
        *survey.constants,
        *survey.addresses,
        *(guest.peek(guest.load(Value(32, at), 4)) for at in survey.addresses if at + 4 <= size),
        *(each.immediates[0] for body in expressions for each in body if each.name == "i32.const"),
    ]
    start = max(size // 2, *(address for address in known if address < size), 0)
    return range(start, size)
