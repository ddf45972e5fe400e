"""The heap checks of a program.

An allocator that is known by name is replaced with one that puts guards around each block. One
that reports its blocks through another tool's imports keeps running, and its pointers carry bounds.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from wasmtrail.checks.heap import declared
from wasmtrail.checks.heap.blocks import describe_access
from wasmtrail.frontend.module import Module, Program
from wasmtrail.guest import Check, Failure, Guest, HostFunction
from wasmtrail.guest.environment import Environment
from wasmtrail.runtime import Value

if TYPE_CHECKING:
    from wasmtrail.checks.heap.replacement import Replacement

_DECLARING_IMPORTS = {("owi", "alloc"), ("mem", "alloc"), ("wasp", "alloc")}


class Heap(Check):
    def __init__(self, program: Program, environment: Environment) -> None:
        modules = program.modules
        self._replacements: dict[int, Replacement] = {}  # By the identity of the module.
        declaring = any(item[:2] in _DECLARING_IMPORTS for each in modules for item in each.imports)
        entry, notes = _named_entry(program, environment), []
        for module in modules:
            if environment.heap_checks and not declaring and _may_name_an_allocator(module):
                from wasmtrail.checks.heap.replacement import plan

                replacement, note = plan(module, entry if module is program.main else None)
                notes.append(note)
                if replacement:
                    self._replacements[id(module)] = replacement
        self._declaring = declaring and environment.heap_checks
        self.uses_guards = self._declaring or bool(self._replacements)
        self.assumptions = tuple(dict.fromkeys(filter(None, notes)))

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        replacement = self._replacements.get(id(module))
        return replacement.functions if replacement else {}

    def reads_whole_words(self, module: Module, function: int) -> bool:
        if not self.uses_guards:
            return False
        from wasmtrail.checks.heap.names import reads_whole_words

        return reads_whole_words(module, function)

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure:
        tables = [each.arena.blocks(guest) for each in self._replacements.values()]
        return describe_access(guest, [declared.blocks(guest), *tables], kind, address, base)

    def declare(self, guest: Guest, base: Value, size: Value) -> Value:
        return declared.declare(guest, base, size) if self._declaring else base

    def release(self, guest: Guest, pointer: Value) -> Value:
        return declared.release(guest, pointer) if self._declaring else pointer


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
