"""Makes instances of modules on a machine, as the specification's instantiation does."""

from __future__ import annotations

import struct
from collections.abc import Callable, Mapping, Sequence

from wasmtrail.errors import InputError, UnsupportedError
from wasmtrail.frontend.limits import MAX_MEMORY64_PAGES, MAX_MEMORY_PAGES, MAX_TABLE_ELEMENTS
from wasmtrail.frontend.module import (
    PAGE_SIZE,
    REFERENCE_TYPES,
    Expression,
    ExternalType,
    FunctionType,
    GlobalType,
    Import,
    MemoryType,
    Module,
    TableType,
    TagType,
    ValueType,
    as_reference,
)
from wasmtrail.frontend.module import Segment as Declared
from wasmtrail.guest import HostFunction
from wasmtrail.interpreter.storage import MachineStorage
from wasmtrail.linking.objects import Objects
from wasmtrail.linking.references import KEPT_CELLS
from wasmtrail.runtime import Halt, Machine, Trap, Value
from wasmtrail.semantics.evaluator import evaluate_constant
from wasmtrail.semantics.heap.layout import FIRST_OBJECT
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
    Tag,
    widths_of,
)

# The size in bytes of each space that all programs have. Only written pages take up memory.
_FIXED_SPACES = {
    GLOBALS: 1 << 25,
    CELLS: 8 * KEPT_CELLS.stop,
    SEGMENTS: 1 << 30,
    SIGNATURES: 1 << 27,
}


class Store:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.functions: list[Function] = []
        self.instances: list[Instance] = []
        self._storage = MachineStorage(machine)
        self.objects = Objects(machine)
        self._used = dict.fromkeys(_FIXED_SPACES, 0)
        for _, size in sorted(_FIXED_SPACES.items()):
            machine.state.add_space(size, size, Trap.MEMORY_OUT_OF_BOUNDS)
        self.objects.add_roots(CELLS, 8 * KEPT_CELLS.start, 8 * len(KEPT_CELLS))

    def allocate(
        self,
        module: Module,
        resolve: Callable[[Instance, Import], External],
        overrides: Mapping[int, HostFunction] = {},
    ) -> Instance:
        """Does the part of instantiation that cannot trap. `initialise` and `start` follow."""
        objects = self.objects
        if module.needs_heap:
            objects.add_heap()
        for type in module.types:
            objects.describe(type)
        instance = Instance(module, len(self.instances), objects.descriptors, objects.heap)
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
        instance.tags += map(objects.add_tag, module.tags[len(instance.tags) :])
        for index, expression in module.initializers.items():
            initial = self._evaluate(instance, expression)
            instance.globals.append(self.add_global(module.globals[index], initial))
        for index, expression in module.table_initializers.items():
            self.fill_table(instance.tables[index], self._evaluate(instance, expression)[0])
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
                self._write(space, at, self._content(instance, segment))
        for segment in instance.module.data:
            if segment.offset:
                at = self._evaluate(instance, segment.offset)[0]
                space = instance.memories[segment.target].space
                self._write(space, at, self._content(instance, segment))

    def add_host(self, host: HostFunction, instance: Instance, index: int) -> Function:
        function = self._add_function(host.type, instance, index, is_host=True)
        function.host, function.is_inline = host.call, host.inline
        return function

    def memory_size(self) -> int:
        """The total size of all memories and objects, in bytes."""
        spaces = {memory.space for each in self.instances for memory in each.memories}
        heap = self.objects.heap
        objects = self.machine.state.size(heap.objects) - FIRST_OBJECT if heap else 0
        return objects + sum(map(self.machine.state.size, spaces))

    def add_memory(self, type: MemoryType) -> Memory:
        most = MAX_MEMORY64_PAGES if type.is_64 else MAX_MEMORY_PAGES
        limit = most if type.maximum is None else min(type.maximum, most)
        sizes = type.minimum * PAGE_SIZE, limit * PAGE_SIZE
        return Memory(type, self.machine.state.add_space(*sizes, Trap.MEMORY_OUT_OF_BOUNDS), limit)

    def add_table(self, type: TableType) -> Table:
        most = MAX_TABLE_ELEMENTS if type.maximum is None else min(type.maximum, MAX_TABLE_ELEMENTS)
        limit = max(most, type.minimum)
        sizes = type.minimum * CELL_SIZE, limit * CELL_SIZE
        table = Table(type, self.machine.state.add_space(*sizes, Trap.TABLE_OUT_OF_BOUNDS), limit)
        if type.element is not ValueType.FUNCREF:
            self.objects.add_roots(table.space)
        return table

    def fill_table(self, table: Table, reference: int) -> None:
        size = Value(32, self.machine.state.size(table.space))
        self.machine.accesses.fill(table.space, Value(32, 0), Value(32, reference), size)

    def add_global(self, type: GlobalType, initial: Sequence[int]) -> Global:
        content = struct.pack(f"<{len(initial)}Q", *initial)
        address = self._append(GLOBALS, content)
        if type.content in REFERENCE_TYPES:
            self.objects.add_roots(GLOBALS, address, CELL_SIZE)
        return Global(type, address, tuple(initial))

    def _add_function(
        self, type: FunctionType, instance: Instance, index: int, *, is_host: bool = False
    ) -> Function:
        slot_count = max(len(widths_of(type.params)), len(widths_of(type.results)))
        function = Function(
            self.machine.executor.add_function(is_host, slot_count), type, instance, index
        )
        signature = Value(32, self.objects.describe(type))
        self.machine.accesses.store(
            SIGNATURES, Value(32, function.reference * CELL_SIZE), 0, signature
        )
        self.functions.append(function)
        return function

    def _add_segment(self, instance: Instance, segment: Declared) -> Segment:
        """An active segment is dropped as soon as it is used, so it starts out empty."""
        content = b"" if segment.offset else self._content(instance, segment)
        length = len(segment.content) if content else 0
        length_global = self.add_global(GlobalType(ValueType.I32, True), [length])
        address = self._append(SEGMENTS, content)
        if content and not isinstance(segment.content, bytes):
            self.objects.add_roots(SEGMENTS, address, len(content))
        return Segment(address, length_global.address)

    def _write(self, space: int, address: int, content: bytes) -> None:
        # An address past 4 GiB is clamped, and stays out of bounds.
        self.machine.accesses.write(space, min(address, 1 << 32), content)

    def _append(self, space: int, content: bytes) -> int:
        address = self._used[space]
        self.machine.accesses.write(space, address, content)
        self._used[space] += len(content)
        return address

    def _content(self, instance: Instance, segment: Declared) -> bytes:
        if isinstance(segment.content, bytes):
            return segment.content
        references = [self._evaluate(instance, element)[0] for element in segment.content]
        return struct.pack(f"<{len(references)}I", *references)

    def _evaluate(self, instance: Instance, expression: Expression) -> list[int]:
        try:
            return [value.bits for value in evaluate_constant(self._storage, instance, expression)]
        except Halt:  # Only an allocation can fail.
            cause = "a constant needs an array over 512 MiB, or objects over 1 GiB in all"
            raise UnsupportedError(instance.module.name, cause) from None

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
        elif isinstance(external, Tag):
            instance.tags.append(external)
        else:
            instance.globals.append(external)

    def _matches(self, external: External, wanted: ExternalType) -> bool:
        if type(external.type) is not type(wanted):
            return False
        if isinstance(external, Function) and isinstance(wanted, FunctionType):
            return external.type.heap.matches(wanted.heap)
        if isinstance(external, Global) and isinstance(wanted, GlobalType):
            return _global_matches(external.type, wanted)
        if isinstance(external, Memory | Table) and isinstance(wanted, MemoryType | TableType):
            size = self.machine.state.size(external.space) // external.unit
            most = external.type.maximum
            alike = external.type._replace(minimum=wanted.minimum, maximum=wanted.maximum)
            fits = wanted.maximum is None or (most is not None and most <= wanted.maximum)
            return alike == wanted and size >= wanted.minimum and fits
        return external.type == wanted


def _global_matches(given: GlobalType, wanted: GlobalType) -> bool:
    if given.mutable or wanted.mutable or not {given.content, wanted.content} <= REFERENCE_TYPES:
        return given == wanted
    return as_reference(given.exact or given.content).matches(
        as_reference(wanted.exact or wanted.content)
    )


def _described(type: ExternalType) -> str:
    if isinstance(type, FunctionType):
        return f"a function of type {type}"
    if isinstance(type, TagType):
        return f"a tag of type {type.type}"
    if isinstance(type, GlobalType):
        content = type.exact or type.content
        return f"{'a mutable' if type.mutable else 'an immutable'} global of type {content}"
    size = (
        f"{type.minimum} or more" if type.maximum is None else f"{type.minimum} to {type.maximum}"
    )
    wide = "64-bit " * type.is_64
    if isinstance(type, TableType):
        return f"a {wide}table of {size} {type.exact or type.element}s"
    return f"a {'shared ' * type.is_shared}{wide}memory of {size} pages"
