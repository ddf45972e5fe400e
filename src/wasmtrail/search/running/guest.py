"""The `Guest` interface over wasmtrail's own engines, through which host functions see a run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any
from weakref import proxy

from wasmtrail.frontend.module import MemoryType, ValueType
from wasmtrail.guest import Data, Guest, Note, Site
from wasmtrail.guest.interface import UNNAMED_PREFIX
from wasmtrail.harnesses.operations import NEW_WORD
from wasmtrail.interpreter.storage import MachineStorage
from wasmtrail.linking.store import Store
from wasmtrail.results import Input
from wasmtrail.runtime import Op, Sanitizer, Trap, Value, add_sanitizer
from wasmtrail.search.running.inputs import (
    LENGTH_WIDTH,
    MOST_BYTES_AT_ONCE,
    LongInput,
    Made,
    inputs_of,
    sample_of_run,
)
from wasmtrail.search.samples import Sample
from wasmtrail.semantics.accesses import grow
from wasmtrail.semantics.engine import Engine
from wasmtrail.semantics.store import GLOBALS, Instance, Memory, widths_of

_MOST_FRAMES = 64  # Frames kept of a call stack.


class EngineGuest(Guest):
    def __init__(
        self,
        store: Store,
        engine: Engine,
        guarded: bool,
        output: Callable[[int, bytes], None] | None,
        keeps_histories: bool = False,
    ) -> None:
        self.was_external = self._are_words_native = False
        self.notes: Counter[tuple[Note, str]] = Counter()
        self._machine, self._engine, self._output = store.machine, engine, output
        self._storage = MachineStorage(store.machine)
        self._sites: dict[tuple[int, int], Site | None] = {}
        self._memories = [
            instance.memories[0] if instance.memories else store.add_memory(MemoryType(0, 0))
            for instance in store.instances
        ]
        spaces = dict.fromkeys(memory.space for memory in self._memories) if guarded else {}
        self._sanitizers = {
            space: add_sanitizer(store.machine.exploration, space) for space in spaces
        }
        for sanitizer in self._sanitizers.values() if keeps_histories else ():
            sanitizer.keep_calls(_MOST_FRAMES)
            sanitizer.keep_arrays()
        self._globals = store.instances[-1].globals
        self.memory: Memory = self._memories[-1]
        store.machine.state.host = {}

    def serve(self, instance: Instance) -> None:
        self.memory = self._memories[instance.number]

    def inputs(self) -> tuple[Input, ...]:
        """The inputs of the current run, in order of creation."""
        return inputs_of(self.made(), self._machine.exploration.inputs())

    def sample(self) -> Sample:
        return sample_of_run(self.made(), self._machine.exploration.inputs())

    def _make_words_natively(self) -> None:
        """Lets the runtime serve the import for an unnamed `i32` input, in compiled code."""
        self._are_words_native = True
        for function in self._engine.functions:
            if function.host is NEW_WORD.call:
                self._machine.executor.make_native(function.number, "make_word", self.memory.space)

    def name_for_input(self) -> str:
        self.made()
        return super().name_for_input()

    def made(self) -> Made | None:
        """The run's latest input, after recording any words that the runtime made by itself."""
        made: Made | None = self.recall(Made)
        end = self._machine.state.input_count
        if count := end - (made.end if made else 0):
            made = Made(UNNAMED_PREFIX, "i32", 32, end, made, self.take_input_numbers(count))
            self.remember(Made, made)
        return made

    def apply(self, op: Op, width: int, *operands: Value) -> Value:
        return self._storage.apply(op, width, *operands)

    def trap_if(self, condition: Value, trap: Trap) -> None:
        self._machine.exploration.trap_if(condition, trap)

    def get_cell(self, cell: int, width: int) -> Value:
        return self._storage.get_cell(cell, width)

    def set_cell(self, cell: int, value: Value) -> None:
        self._storage.set_cell(cell, value)

    def decide(self, condition: Value) -> bool:
        return self._machine.exploration.decide(condition)

    def pick(self, value: Value) -> int:
        if value.width <= 32:
            return self._machine.exploration.pick(value)
        high = self._machine.exploration.pick(self.extract(value, 32, value.width - 32))
        return high << 32 | self._machine.exploration.pick(self.extract(value, 0, 32))

    def peek(self, value: Value) -> int:
        return self._machine.exploration.peek(value)

    def bounds(self, value: Value) -> tuple[int, int]:
        return self._machine.exploration.bounds(value) if value.term else (value.bits, value.bits)

    def new_input(self, name: str, type: ValueType) -> list[Value]:
        if not self._are_words_native:
            self._make_words_natively()
        widths = widths_of([type])
        return self._new_variables(name, type.value, widths[0], len(widths))

    def new_bytes(self, name: str, length: int) -> Sequence[Value]:
        if length <= MOST_BYTES_AT_ONCE:
            return self._new_variables(name, "bytes", 8, length)
        self._declare(name, "bytes", 8, length)
        # A proxy, as the `State` will hold the input, and Python cannot collect that cycle.
        guest, first = proxy(self), self._machine.state.input_count
        self._machine.state.set_inputs_aside(length)
        return LongInput(
            range(first, first + length), lambda *at: guest._machine.exploration.input_bytes(*at)
        )

    def new_length(self, name: str, data: Data) -> Value:
        (length,) = self._new_variables(name, ValueType.I32.value, LENGTH_WIDTH, 1)
        length = self.extend(length, 32)
        self.trap_if(self.above(length, len(data)), Trap.REJECTED)
        return length

    def _new_variables(self, name: str, type: str, width: int, count: int) -> list[Value]:
        self._declare(name, type, width, count)
        return [self._machine.exploration.new_input(width) for _ in range(count)]

    def _declare(self, name: str, type: str, width: int, count: int) -> None:
        self.notes[Note.MADE, ""] += count > 0
        made = self.made()
        self.remember(Made, Made(name, type, width, self._machine.state.input_count + count, made))

    def next_input_name(self) -> None:
        return None

    def note(self, kind: Note, text: str) -> None:
        self.notes[kind, text] += 1

    def memory_size(self) -> int:
        return self._machine.state.size(self.memory.space)

    def accessible(self, address: int, most: int) -> int:
        if sanitizer := self.sanitizer():
            return sanitizer.accessible(address, most)
        return max(0, min(most, self.memory_size() - address))

    def grow_memory(self, pages: int) -> bool:
        if pages > self.memory.limit:
            return False
        return grow(self._storage, self.memory, Value(32, pages))[1].bits == pages

    def load(self, address: Value, size: int) -> Value:
        return self._machine.accesses.load(self.memory.space, address, 0, size)

    def store(self, address: Value, value: Value) -> None:
        self._machine.accesses.store(self.memory.space, address, 0, value)

    def read(self, address: int, length: int) -> bytes | list[Value]:
        return self._machine.accesses.read(self.memory.space, address, length)

    def write(self, address: int, data: bytes | Sequence[Value]) -> None:
        if isinstance(data, LongInput):
            self._machine.accesses.write_inputs(
                self.memory.space, address, data.ordinals.start, len(data)
            )
        else:
            self._machine.accesses.write(self.memory.space, address, data)

    def write_prefix(self, address: Value, data: Data, length: Value) -> None:
        sanitizer, base = self.sanitizer(), self.pick(address)
        if isinstance(data, bytes) or not (length.term and sanitizer):
            is_filled = False
        elif isinstance(data, LongInput):
            is_filled = sanitizer.fill_block_with_inputs(
                base, length, data.ordinals.start, len(data)
            )
        else:
            is_filled = sanitizer.fill_block(base, length, data)
        if not is_filled:
            super().write_prefix(address, data, length)

    def fill(self, address: Value, byte: Value, length: Value) -> None:
        self._machine.accesses.fill(self.memory.space, address, byte, length)

    def copy(self, destination: Value, source: Value, length: Value) -> None:
        self._machine.accesses.copy(
            self.memory.space, destination, self.memory.space, source, length
        )

    def is_guarded(self) -> bool:
        return self.sanitizer() is not None

    def tracks_writes(self) -> bool:
        sanitizer = self.sanitizer()
        return sanitizer is not None and sanitizer.tracks_writes

    def sanitizer(self, module: int | None = None) -> Sanitizer | None:
        memory = self.memory if module is None else self._memories[module]
        return self._sanitizers.get(memory.space)

    def guard_below_stack(self, end: int, pointer: int) -> None:
        sanitizer = self._sanitizers[self._memories[-1].space]
        sanitizer.guard_below_stack(end, GLOBALS, self._globals[pointer].address)

    def call_native(self, name: str, arguments: Sequence[Value]) -> Sequence[Value]:
        sanitizer = self.sanitizer()
        calls = self._engine.frames(max(sanitizer.calls_kept if sanitizer else 0, 2))
        return self._machine.accesses.call_native(name, self.memory.space, arguments, calls)

    def bounded_pointer(self, base: int, size: Value) -> Value:
        return self._machine.terms.bounded_pointer(Value(32, base), base, size)

    def recall(self, key: Hashable, default: Any = None) -> Any:
        return self._machine.state.host.get(key, default)

    def remember(self, key: Hashable, value: object) -> None:
        self._machine.state.host = {**self._machine.state.host, key: value}

    def stack(self) -> tuple[Site, ...]:
        return self.sites(self._engine.frames(_MOST_FRAMES))

    def sites(self, calls: Sequence[tuple[int, int]]) -> tuple[Site, ...]:
        sites = self._sites
        found = [sites[call] if call in sites else self.site(*call) for call in calls]
        return tuple(filter(None, found))

    def site(self, number: int, point: int) -> Site | None:
        """The site of a point in a function, or None in a host function."""
        function, site = self._engine.functions[number], None
        if not function.host:
            instruction = function.layout.instructions[self._engine.position(function, point)]
            site = Site(function.instance.number, function.index, instruction.offset)
        self._sites[number, point] = site
        return site

    def emit(self, descriptor: int, data: bytes) -> None:
        if self._output:
            self._output(descriptor, data)

    def mark_external(self) -> None:
        self.was_external = True
        self._machine.snapshots.forbid()
