"""The table of models: which programs need each, and what each is given.

A model is imported only for a program that needs it, which keeps start-up quick.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

from wasmtrail.catalog.checks import CheckRow, chosen_checks, rows_of
from wasmtrail.frontend import build_note
from wasmtrail.frontend.c_stack import CStack
from wasmtrail.frontend.module import Program
from wasmtrail.guest import Check, Model
from wasmtrail.guest.environment import Environment
from wasmtrail.harnesses import fuzzer
from wasmtrail.harnesses.dialect import Dialect
from wasmtrail.linking.entry import Entry

if TYPE_CHECKING:
    from wasmtrail.checks.heap.model import Heap
    from wasmtrail.checks.variables.model import Variables
    from wasmtrail.linking.calls.driver import Driver
    from wasmtrail.wasi.model import Wasi

_SANITIZERS = ("__ubsan_", "__asan_", "__hwasan_", "__msan_", "__tsan_")


class Needs:
    """What a program asks of its surroundings, and the models that others build on."""

    def __init__(
        self,
        program: Program,
        environment: Environment,
        entry: Entry,
        stack: CStack | None = None,
        *,
        silent: bool,
    ) -> None:
        self.program, self.environment, self.entry = program, environment, entry
        self.modules, self.stack = program.modules, stack
        self.is_silent = silent and all(name != "fd_write" for _, name in environment.functions)
        self._imports = {item[:2] for module in self.modules for item in module.imports}
        # Sanitizer flags at build time may have asked for more checks.
        built_for = () if "none" in environment.checks else build_note.words_of(program.main) or ()
        asked = (*environment.checks, *built_for)
        self.checks = chosen_checks(asked, is_fuzz_target=self.is_fuzz_target())

    def imports_from(self, *names: str) -> bool:
        return any(module in names for module, _ in self._imports)

    def is_fuzz_target(self) -> bool:
        return self.entry.takes_buffer or any(map(fuzzer.has_imports, self.modules))

    def has_world(self) -> bool:
        """Whether the program needs the model of WASI."""
        given = self.environment
        return (
            any(module.startswith("wasi") for module, _ in self._imports)
            or self.imports_from("a")  # Minified imports may be WASI calls.
            or self.is_fuzz_target()
            or given.sym_stdin is not None
            or bool(given.sym_args or given.sym_files)
        )

    def has_memory(self) -> bool:
        return any(module.memories for module in self.modules)

    @cached_property
    def heap(self) -> Heap:
        from wasmtrail.checks.heap.model import Heap

        return Heap(self.program, self.environment, self.checks)

    def wants(self, check: str) -> bool:
        return check in self.checks and self.has_memory()

    def has_variables(self) -> bool:
        """Whether a compiler and a linker may have laid the main module's memory out."""
        return bool(self.program.main.memories and self.program.main.custom_sections)

    def has_sanitizer_calls(self) -> bool:
        names = (*(name for _, name in self._imports), *self.program.main.function_names.values())
        return "undefined" in self.checks or any(name.startswith(_SANITIZERS) for name in names)

    @cached_property
    def variables(self) -> Variables:
        from wasmtrail.checks.variables.model import Variables

        return Variables(self.program, self.stack, self.checks)

    @cached_property
    def driver(self) -> Driver:
        from wasmtrail.linking.calls.driver import Driver

        main = self.program.main
        is_heap_checked = self.has_memory() and bool(self.heap.overrides(main))
        return Driver(
            main, self.entry.script, self.environment, self.checks, is_heap_checked=is_heap_checked
        )

    @cached_property
    def wasi(self) -> Wasi:
        from wasmtrail.wasi.model import Wasi

        return Wasi(self.environment, os.path.basename(self.program.main.name), self.modules)


def _proof_exits(needs: Needs) -> Model:
    from wasmtrail.linking.calls.proofs import ProofExits

    return ProofExits(is_fuzz_target=needs.is_fuzz_target())


def _fuzzer(needs: Needs) -> Model:
    return fuzzer.FuzzTarget(needs.wasi, needs.program.main)


def _own(needs: Needs) -> Model:
    from wasmtrail.harnesses import own

    return Dialect(own.table(), reserved="wasmtrail")


def _owi(needs: Needs) -> Model:
    from wasmtrail.harnesses import owi

    return Dialect(owi.table(needs.heap), reserved="owi")


def _wasp(needs: Needs) -> Model:
    from wasmtrail.harnesses import wasp

    return Dialect(wasp.table(needs.modules, needs.heap), reserved="wasp")


def _genwasym(needs: Needs) -> Model:
    from wasmtrail.harnesses import genwasym

    return Dialect(genwasym.table(needs.program.main, needs.heap))


def _spectest(needs: Needs) -> Model:
    from wasmtrail.harnesses import spectest

    return Dialect(spectest.table())


def _producers(needs: Needs) -> Model:
    from wasmtrail.producers.table import Producers

    return Producers(needs.modules, lambda: needs.wasi, silent=needs.is_silent)


def _stubs(needs: Needs) -> Model:
    from wasmtrail.libraries.stubs import Stubs

    return Stubs(needs.modules)


def _printing(needs: Needs) -> Model:
    from wasmtrail.libraries.printing.model import SkippedPrinting

    return SkippedPrinting()


def _string_functions(needs: Needs) -> Model:
    from wasmtrail.checks.string_functions import StringFunctions

    return StringFunctions(needs.program)


def _undefined(needs: Needs) -> Model:
    from wasmtrail.checks.undefined.model import Undefined

    return Undefined(needs.program)


def _check(row: CheckRow, path: str, needs: Needs) -> Check:
    """Imports the class that a row of the table of checks names, and gives it what it needs."""
    parts: dict[str, object] = {"program": needs.program}
    if row.heap_faults:
        parts["heap"] = needs.heap
    if row.variable_faults:
        parts["variables"] = needs.variables
    module, _, name = path.rpartition(".")
    check: Check = getattr(import_module(module), name)(**parts)
    check.name = row.name
    return check


_MODELS: tuple[tuple[Callable[[Needs], bool], Callable[[Needs], Model]], ...] = (
    (lambda needs: bool(needs.entry.harnesses), _proof_exits),
    (Needs.is_fuzz_target, _fuzzer),
    (lambda needs: needs.imports_from("wasmtrail"), _own),
    (lambda needs: needs.imports_from("owi"), _owi),
    (lambda needs: needs.imports_from("wasp"), _wasp),
    (lambda needs: needs.imports_from("i32", "sym", "mem", "console", "env"), _genwasym),
    (lambda needs: needs.imports_from("spectest"), _spectest),
    (lambda needs: any(module.imports for module in needs.modules), _producers),
    (Needs.has_memory, _stubs),
    (lambda needs: bool(needs.entry.script), lambda needs: needs.driver),
    (Needs.has_world, lambda needs: needs.wasi),
    (lambda needs: needs.is_silent and needs.has_memory(), _printing),
    (Needs.has_variables, lambda needs: needs.variables),
    (Needs.has_memory, lambda needs: needs.heap),
    (lambda needs: needs.wants("memory") and needs.has_variables(), _string_functions),
    (Needs.has_sanitizer_calls, _undefined),
)
"""For each model, a test of whether a program needs it, and a function that makes it."""


def models_for(needs: Needs) -> list[Model]:
    """The models of a program, and then its checks. An import goes to the first that has it."""
    models = [make(needs) for is_needed, make in _MODELS if is_needed(needs)]
    for row in rows_of(needs.checks):
        needs_memory = row.heap_faults or row.variable_faults
        if row.model and (needs.has_memory() or not needs_memory):
            models.append(_check(row, row.model, needs))
    return models
