"""Everything that a program finds around it, for exploration and replay alike."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from wasmtrail import results
from wasmtrail.frontend.module import FunctionType, Import, Program
from wasmtrail.host import answers
from wasmtrail.host.entry import choose_entry
from wasmtrail.host.environment import Environment
from wasmtrail.host.guest import Failure, Guest, HostFunction
from wasmtrail.host.harness import Harnesses
from wasmtrail.host.unknown import unknown_function
from wasmtrail.host.values import to_vectors
from wasmtrail.runtime import Value

if TYPE_CHECKING:
    from wasmtrail.host.heap import Heap
    from wasmtrail.host.supplies import Supplies, Supply
    from wasmtrail.host.wasi import Wasi


class Host:
    """Modules are numbered: the libraries in order, then the main module.

    A host keeps nothing of any run, so one serves all paths and all threads.
    """

    def __init__(self, program: Program, environment: Environment, *, silent: bool = False) -> None:
        """`silent` says that nobody reads the program's output."""
        self.program = program
        self._skips_printing = silent and all(
            name != "fd_write" for _, name in environment.functions
        )
        self.environment = environment
        self.modules = program.modules
        self._entry = choose_entry(program, environment)
        self.entry = self._entry.name
        self.calls = self._entry.calls
        """The main module's functions to call after the start functions. Only the last takes
        arguments."""
        self._harnesses = Harnesses(self)
        self._supplies = dict(self._find_supplies())
        self._wasi_modules = {
            item.module
            for module in self.modules
            for item in module.imports
            if item.module.startswith("wasi")
        }
        self._has_world = bool(
            self._wasi_modules
            or self._entry.takes_buffer
            or any(item[:2] == ("wasmtrail", "fuzz_data") for item in program.main.imports)
            or environment.sym_stdin is not None
            or environment.sym_args
            or environment.sym_files
        )

    @cached_property
    def heap(self) -> Heap:
        from wasmtrail.host.heap import Heap

        return Heap(self.program, self.environment)

    @cached_property
    def wasi(self) -> Wasi:
        from wasmtrail.host.wasi import Wasi

        return Wasi(self.environment, os.path.basename(self.program.main.name), self.modules)

    @cached_property
    def assumptions(self) -> tuple[str, ...]:
        return (
            *self._entry.assumptions,
            *(line for supplies in self._supplies.values() for line in supplies.assumptions),
            *(self.wasi.assumptions if self._wasi_modules else ()),
            *(self.heap.assumptions if self._has_heap else ()),
        )

    def begin(
        self, guest: Guest, earlier_answers: Sequence[results.Value] | None = None
    ) -> Sequence[Value]:
        """Makes the first inputs of a run, and returns the entry's arguments.

        A replay gives the `answers` of the run that it repeats, and no user function is called.
        """
        if earlier_answers is not None:
            answers.follow(guest, earlier_answers)
        arguments: list[Value] = []
        for name, type, given in self._entry.parameters:
            arguments += guest.new_input(name, type) if given is None else to_vectors(given)
        if self._has_world:
            self.wasi.begin(guest)
        return arguments

    def answers(self, guest: Guest) -> tuple[results.Value, ...]:
        """What a replay of this path needs besides its inputs."""
        return answers.recorded(guest)

    def library_of(self, module: int, item: Import) -> int | None:
        """The earlier library that `module` imports `item` from."""
        for number, (name, _) in enumerate(self.program.libraries[:module]):
            if name == item.module:
                return number
        return None

    def function(self, module: int, item: Import) -> HostFunction:
        """For a function import that no library exports."""
        type = item.type
        assert isinstance(type, FunctionType)
        if (item.module, item.name) in self.environment.functions:
            from wasmtrail.host.user_functions import user_function

            return user_function(item, type, self.environment.functions[item.module, item.name])
        return (
            self._harnesses.function(self.modules[module], item, type)
            or (self.wasi.function(item) if item.module in self._wasi_modules else None)
            or unknown_function(item, type, self.environment.unknown_imports == "symbolic")
        )

    def supplied(self, module: int, item: Import) -> Supply:
        """For any other import that no library exports. Of a global, this is the initial bits."""
        return self._supplies[module].values[item]

    def overrides(self, module: int) -> Mapping[int, HostFunction]:
        """The module's own functions that the host replaces, by index."""
        if not self.modules[module].memories:
            return {}
        from wasmtrail.host import printing

        skipped = printing.overrides(self.modules[module]) if self._skips_printing else {}
        replaced = {**skipped, **self.heap.overrides(module)}
        if self.prologue and module == len(self.program.libraries):
            replaced[self.calls[-1]] = self.prologue
        return replaced

    @cached_property
    def prologue(self) -> HostFunction | None:
        """The one override that a replay needs too. It gives the entry other arguments."""
        if not self._entry.takes_buffer:
            return None
        from wasmtrail.host.harness.fuzzer import enter_target

        return HostFunction(
            self.program.main.functions[self.calls[-1]], partial(enter_target, self)
        )

    def reads_whole_words(self, module: int, function: int) -> bool:
        return self._has_heap and self.heap.reads_whole_words(module, function)

    @property
    def uses_guards(self) -> bool:
        return self._has_heap and self.heap.uses_guards

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure:
        """Describes a `heap-overflow` or a `use-after-free`. `base` is -1 if there is none."""
        return self.heap.explain(guest, kind, address, base)

    @cached_property
    def _has_heap(self) -> bool:
        return any(module.memories for module in self.modules)

    def _find_supplies(self) -> Iterator[tuple[int, Supplies]]:
        for number, module in enumerate(self.modules):
            if missing := [
                item
                for item in module.imports
                if not isinstance(item.type, FunctionType) and self.library_of(number, item) is None
            ]:
                from wasmtrail.host.supplies import Supplies

                yield number, Supplies(module, missing)
