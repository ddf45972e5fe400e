"""Makes instances of modules on a machine, as the specification's instantiation does."""

from __future__ import annotations

import struct
from collections.abc import Callable, Mapping, Sequence

from wasmtrail.errors import InputError
from wasmtrail.frontend.limits import MAX_MEMORY_PAGES, MAX_TABLE_ELEMENTS
from wasmtrail.frontend.module import (
    PAGE_SIZE,
    Expression,
    ExternalType,
    FunctionType,
    GlobalType,
    Import,
    MemoryType,
    Module,
    TableType,
    ValueType,
)
from wasmtrail.frontend.module import Segment as Declared
from wasmtrail.guest import HostFunction
from wasmtrail.interpreter.storage import MachineStorage
from wasmtrail.runtime import Machine, Trap, Value
from wasmtrail.semantics.evaluator import evaluate_constant
from wasmtrail.semantics.store import (
    CELL_SIZE,
    CELLS,
    GLOBALS,
    SEGMENTS,
    SIGNATURES,
    External,
    Function,
    Global,
    Instance,
    Memory,
    Segment,
    Table,
    widths_of,
)

# Spaces take up memory only where they are written.
_FIXED_SPACES = {GLOBALS: 1 << 25, CELLS: 1 << 20, SEGMENTS: 1 << 30, SIGNATURES: 1 << 24}


class Store:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.functions: list[Function] = []
        self.instances: list[Instance] = []
        self._storage = MachineStorage(machine)
        self._signatures: dict[FunctionType, int] = {}
        self._used = dict.fromkeys(_FIXED_SPACES, 0)
        for _, size in sorted(_FIXED_SPACES.items()):
            machine.add_space(size, size, Trap.MEMORY_OUT_OF_BOUNDS)

    def allocate(
        self,
        module: Module,
        resolve: Callable[[Instance, Import], External],
        overrides: Mapping[int, HostFunction] = {},
    ) -> Instance:
        """All of instantiation that cannot trap. `initialise` and the start function follow."""
        instance = Instance(module, len(self.instances), self._signatures)
        for item in module.imports:
            self._link(instance, item, resolve(instance, item))
        for index in module.code:
            function = self._add_function(module.functions[index], instance, index)
            if index in overrides:
                original, function = function, self.add_host(overrides[index], instance, index)
                function.original = original
            instance.functions.append(function)
        instance.tables += map(self.add_table, module.tables[len(instance.tables) :])
        instance.memories += map(self.add_memory, module.memories[len(instance.memories) :])
        for index, expression in module.initializers.items():
            initial = self._evaluate(instance, expression)
            instance.globals.append(self.add_global(module.globals[index], initial))
        instance.elements += [self._add_segment(instance, each) for each in module.elements]
        instance.data += [self._add_segment(instance, each) for each in module.data]
        self.instances.append(instance)
        return instance

    def initialise(self, instance: Instance) -> None:
        """Writes the active segments, and halts the machine if one does not fit."""
        for segment in instance.module.elements:
            if segment.offset:
                at = self._evaluate(instance, segment.offset)[0] * CELL_SIZE
                space = instance.tables[segment.target].space
                self.machine.write(space, at, self._content(instance, segment))
        for segment in instance.module.data:
            if segment.offset:
                at = self._evaluate(instance, segment.offset)[0]
                space = instance.memories[segment.target].space
                self.machine.write(space, at, self._content(instance, segment))

    def add_host(self, host: HostFunction, instance: Instance, index: int) -> Function:
        function = self._add_function(host.type, instance, index, is_host=True)
        function.host, function.is_inline = host.call, host.inline
        return function

    def add_memory(self, type: MemoryType) -> Memory:
        limit = MAX_MEMORY_PAGES if type.maximum is None else type.maximum
        sizes = type.minimum * PAGE_SIZE, limit * PAGE_SIZE
        return Memory(type, self.machine.add_space(*sizes, Trap.MEMORY_OUT_OF_BOUNDS), limit)

    def add_table(self, type: TableType) -> Table:
        limit = min(
            MAX_TABLE_ELEMENTS, MAX_TABLE_ELEMENTS if type.maximum is None else type.maximum
        )
        limit = max(limit, type.minimum)
        sizes = type.minimum * CELL_SIZE, limit * CELL_SIZE
        return Table(type, self.machine.add_space(*sizes, Trap.TABLE_OUT_OF_BOUNDS), limit)

    def add_global(self, type: GlobalType, initial: Sequence[int]) -> Global:
        content = struct.pack(f"<{len(initial)}Q", *initial)
        return Global(type, self._append(GLOBALS, content), tuple(initial))

    def _add_function(
        self, type: FunctionType, instance: Instance, index: int, *, is_host: bool = False
    ) -> Function:
        slot_count = max(len(widths_of(type.params)), len(widths_of(type.results)))
        function = Function(self.machine.add_function(is_host, slot_count), type, instance, index)
        signature = Value(32, instance.signature(type))
        self.machine.store(SIGNATURES, Value(32, function.reference * CELL_SIZE), 0, signature)
        self.functions.append(function)
        return function

    def _add_segment(self, instance: Instance, segment: Declared) -> Segment:
        """An active segment is dropped as soon as it is used, so it starts out empty."""
        content = b"" if segment.offset else self._content(instance, segment)
        length = len(segment.content) if content else 0
        length_global = self.add_global(GlobalType(ValueType.I32, True), [length])
        return Segment(self._append(SEGMENTS, content), length_global.address)

    def _append(self, space: int, content: bytes) -> int:
        address = self._used[space]
        self.machine.write(space, address, content)
        self._used[space] += len(content)
        return address

    def _content(self, instance: Instance, segment: Declared) -> bytes:
        if isinstance(segment.content, bytes):
            return segment.content
        references = [self._evaluate(instance, element)[0] for element in segment.content]
        return struct.pack(f"<{len(references)}I", *references)

    def _evaluate(self, instance: Instance, expression: Expression) -> list[int]:
        return [value.bits for value in evaluate_constant(self._storage, instance, expression)]

    def _link(self, instance: Instance, item: Import, external: External) -> None:
        if not self._matches(external, item.type):
            name = f"{item.module}.{item.name}"
            cause = f"incompatible import type: {name} is not {_described(item.type)}"
            raise InputError(instance.module.name, cause)
        if isinstance(external, Function):
            instance.functions.append(external)
        elif isinstance(external, Table):
            instance.tables.append(external)
        elif isinstance(external, Memory):
            instance.memories.append(external)
        else:
            instance.globals.append(external)

    def _matches(self, external: External, wanted: ExternalType) -> bool:
        if type(external.type) is not type(wanted):
            return False
        if isinstance(external, Function | Global) or isinstance(wanted, FunctionType | GlobalType):
            return external.type == wanted
        size, most = self.machine.size(external.space) // external.unit, external.type.maximum
        same_element = external.type[:-2] == wanted[:-2]
        fits = wanted.maximum is None or (most is not None and most <= wanted.maximum)
        return same_element and size >= wanted.minimum and fits


def _described(type: ExternalType) -> str:
    if isinstance(type, FunctionType):
        return f"a function of type {type}"
    if isinstance(type, GlobalType):
        return f"{'a mutable' if type.mutable else 'an immutable'} global of type {type.content}"
    size = (
        f"{type.minimum} or more" if type.maximum is None else f"{type.minimum} to {type.maximum}"
    )
    return (
        f"a table of {size} {type.element}s"
        if isinstance(type, TableType)
        else f"a memory of {size} pages"
    )
