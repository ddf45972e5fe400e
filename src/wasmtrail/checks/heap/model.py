"""The heap checks of a program.

An allocator that is known by name is replaced with one that puts guards around each block. One
that reports its blocks through another tool's imports keeps running, and its pointers carry bounds.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from wasmtrail.catalog.checks import rows_of
from wasmtrail.checks.heap import declared
from wasmtrail.checks.heap.blocks import (
    allocated_blocks,
    describe_access,
    describe_free,
    describe_mismatch,
)
from wasmtrail.frontend.module import Module, Program
from wasmtrail.guest import Check, Failure, GiveUp, Guest, HostFunction
from wasmtrail.guest.environment import Environment
from wasmtrail.runtime import Value

if TYPE_CHECKING:
    from wasmtrail.checks.heap.replacement import Replacement

_DECLARING_IMPORTS = {("owi", "alloc"), ("mem", "alloc"), ("wasp", "alloc")}
_NEVER_FAILS = "an allocation fails only if it can never fit"
_LIMITS = {
    "block-too-large": "blocks whose size depends on the input were followed only up to 1 MiB",
    "heap-full": "the memory is too small for the program's blocks and their red zones",
}


class Heap(Check):
    name = "memory"

    def __init__(self, program: Program, environment: Environment, checks: Collection[str]) -> None:
        self._modules = modules = program.modules
        self._replacements: dict[int, Replacement] = {}  # By the identity of the module.
        is_wanted = environment.heap_checks and any(row.heap_faults for row in rows_of(checks))
        declaring = any(item[:2] in _DECLARING_IMPORTS for each in modules for item in each.imports)
        entry, notes = _named_entry(program, environment), []
        self.obstacle: str | None = None
        """Why an allocator that was found is left alone."""
        for module in modules:
            if is_wanted and _may_name_an_allocator(module):
                from wasmtrail.checks.heap.replacement import plan

                planned = plan(module, entry if module is program.main else None, declaring)
                if isinstance(planned, str):
                    self.obstacle = planned
                    notes.append(f"the heap is not checked, because {planned}")
                elif planned:
                    notes.append(_replaced(checks))
                    self._replacements[id(module)] = planned
        if self._replacements:
            from wasmtrail.checks.heap.word_reads import NAMELESS, has_nameless_searches

            notes += [NAMELESS] * any(map(has_nameless_searches, modules))
        self._declaring = declaring and is_wanted
        self.is_replaced = id(program.main) in self._replacements
        self.makes_terms = self._declaring
        self.is_in_force = self.uses_guards = self._declaring or bool(self._replacements)
        self.assumptions = tuple(dict.fromkeys(notes))

    def begin(self, guest: Guest) -> None:
        for number, module in enumerate(self._modules):
            replacement, sanitizer = self._replacements.get(id(module)), guest.sanitizer(number)
            if replacement and sanitizer:
                _, failing_size, spare, is_ours = replacement
                sanitizer.configure_heap(failing_size, spare.start, spare.stop, not is_ours)

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        replacement = self._replacements.get(id(module))
        return replacement.functions if replacement else {}

    def reads_whole_words(self, module: Module, function: int) -> bool:
        if not self.uses_guards:
            return False
        from wasmtrail.checks.heap.word_reads import reads_whole_words

        return reads_whole_words(module, function)

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure | GiveUp | None:
        if kind in _LIMITS:
            return GiveUp("allocation-limit", _LIMITS[kind])
        if kind in ("double-free", "invalid-free"):
            return describe_free(guest, allocated_blocks(guest), address)
        if kind == "mismatched-free":
            return describe_mismatch(guest, address)
        if kind in ("heap-overflow", "use-after-free"):
            blocks = [*declared.blocks(guest), *allocated_blocks(guest)]
            return describe_access(guest, blocks, kind, address, base)
        return None

    def declare(self, guest: Guest, base: Value, size: Value) -> Value:
        return declared.declare(guest, base, size) if self._declaring else base

    def release(self, guest: Guest, pointer: Value) -> Value:
        return declared.release(guest, pointer) if self._declaring else pointer


def _replaced(checks: Collection[str]) -> str:
    """What the verdict takes for granted of the allocator."""
    fails = "at most one allocation fails" if "allocation-failure" in checks else _NEVER_FAILS
    return fails if "uninitialised" in checks else f"{fails}, and a new block holds zeros"


def _named_entry(program: Program, environment: Environment) -> int | None:
    exported = {
        name: export.position
        for name, export in program.main.exports.items()
        if export.kind == "function"
    }
    name = environment.entry or (program.invocation and program.invocation.export)
    return exported.get(name or (next(iter(exported)) if len(exported) == 1 else ""))


def _may_name_an_allocator(module: Module) -> bool:
    names = (*module.function_names.values(), *module.exports)
    return bool(module.memories) and any("alloc" in name or "free" in name for name in names)
