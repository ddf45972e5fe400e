"""The guest that records a host function's steps, for the fuzzer to repeat without Python.

All that the function reads is a variable, so one recording serves every call that takes the same
way through it. See `runtime/fuzzing/host_calls.hpp`.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from wasmtrail.frontend.module import PAGE_SIZE, ValueType
from wasmtrail.guest import Data, Guest, Note, Site
from wasmtrail.runtime import Do, HostCalls, Machine, Op, Sanitizer, Trap, Value
from wasmtrail.search.fuzzing.placeholders import Fetch, InputBytes, Placeholders, runs_of
from wasmtrail.search.fuzzing.remembered import Remembered
from wasmtrail.search.running.guest import EngineGuest
from wasmtrail.semantics.store import CELLS, widths_of

# The longest read to record, in bytes. A longer one is not worth a step for each byte.
_LONGEST_READ = 4096
# The layout of the state space, in bytes. Values that steps keep lie below `_KEYS_START`. Above it,
# each key of `remember` has four bytes for the number of its value.
_KEYS_START, _STATE_SIZE = 1 << 22, 1 << 26
_NOTHING, _NOT_NUMBERED = 0, 1  # Reserved numbers: no value, and a value that only Python holds.


class NeedsNumbers(Exception):
    """The host function cannot be recorded, so Python must always call it on concrete values."""


def _word(number: int) -> Value:
    return Value(32, number)


class RecordingGuest(Guest):
    def __init__(self, machine: Machine, calls: HostCalls, plain: EngineGuest) -> None:
        self._terms, self._calls, self._plain = machine.terms, calls, plain
        self._state = machine.state.add_space(_STATE_SIZE, _STATE_SIZE, Trap.MEMORY_OUT_OF_BOUNDS)
        self._placeholders = Placeholders(machine.terms)
        self._remembered = Remembered(self._lasting, first_number=_NOT_NUMBERED + 1)
        self._places: dict[Hashable, Value] = {}
        self._variables = 0
        self._is_on_numbers = self._is_first = True
        self.postponed: list[tuple[str, Sequence[Value]]] = []
        """Native calls on inputs made before the start, which each run must make for itself."""
        calls.begin_unrecorded()

    def begin_call(self, widths: Sequence[int], arguments: Sequence[Value] | None) -> list[Value]:
        """The arguments for the host function: variables, unless they are given."""
        self._is_on_numbers, self._is_first = arguments is not None, False
        if arguments is not None:
            self._calls.begin_unrecorded()
            return list(arguments)
        self._variables = len(widths)
        return [self._variable(ordinal, width) for ordinal, width in enumerate(widths)]

    def perform(self, what: Do, *operands: Value, detail: int = 0, data: bytes = b"") -> int:
        fetched = [self._fetched(each) for each in operands]
        self._variables += 1
        return self._calls.perform(what, detail, fetched, data)

    def _result(self, width: int, what: Do, *operands: Value, detail: int = 0) -> Value:
        bits = self.perform(what, *operands, detail=detail)
        if self._is_on_numbers:
            return Value(width, bits)
        return self._variable(self._variables - 1, width)

    def _variable(self, ordinal: int, width: int) -> Value:
        return self._terms.value_of(self._terms.variable(ordinal, width))

    def _fetched(self, value: Value) -> Value:
        if fetch := self._placeholders.fetches.get(value.term):
            return self._result(value.width, fetch.what, *fetch.operands, detail=fetch.detail)
        if value.term and self._is_on_numbers:
            return Value(value.width, self._plain.peek(value))
        return value

    def _on_numbers(self) -> EngineGuest:
        if not self._is_on_numbers:
            raise NeedsNumbers
        return self._plain

    @property
    def _space(self) -> int:
        return self._plain.memory.space

    # Values

    def apply(self, op: Op, width: int, *operands: Value) -> Value:
        return self._terms.apply(op, width, *map(self._fetched, operands))

    def trap_if(self, condition: Value, trap: Trap) -> None:
        if condition.term or condition.bits:
            self.perform(Do.TRAP_IF, condition, detail=trap.value)

    def decide(self, condition: Value) -> bool:
        return bool(self.pick(self.compare(Op.NE, condition, 0)))

    def pick(self, value: Value) -> int:
        return self.perform(Do.SWITCH, value) if value.term else value.bits

    def peek(self, value: Value) -> int:
        """Zero for a term: only output and messages depend on it, and the fuzzer drops those."""
        return 0 if value.term else value.bits

    def bounds(self, value: Value) -> tuple[int, int]:
        return (0, (1 << value.width) - 1) if value.term else (value.bits, value.bits)

    # Inputs

    def new_input(self, name: str, type: ValueType) -> list[Value]:
        is_float = _word(type in (ValueType.F32, ValueType.F64))
        values = []
        self.note(Note.MADE, "")
        for width in widths_of([type]):
            index = self._result(32, Do.NEW_NUMBER, _word(width), is_float)
            value = self._placeholders.make(width, Fetch(Do.NUMBER, 0, (index,)))
            values.append(value if self._is_first else self._fetched(value))
        return values

    def new_bytes(self, name: str, length: int) -> Sequence[Value]:
        if length:
            self.note(Note.MADE, "")
        string = self._result(32, Do.NEW_STRING, _word(length))
        return InputBytes(self._placeholders, string, range(length))

    def new_length(self, name: str, data: Data) -> Value:
        first = None if isinstance(data, bytes) else next(runs_of(self._placeholders, data), None)
        if not isinstance(first, InputBytes):
            return super().new_length(name, data)
        return self._result(32, Do.LENGTH, first.string)

    def note(self, kind: Note, text: str) -> None:
        self._plain.note(kind, text)

    def name_for_input(self) -> str:
        return ""

    def next_input_name(self) -> None:
        return None

    # Memory

    def memory_size(self) -> int:
        return self.pick(self._result(64, Do.SIZE, detail=self._space))

    def accessible(self, address: int, most: int) -> int:
        return self._plain.accessible(address, most) if self._is_on_numbers else 0

    def grow_memory(self, pages: int) -> bool:
        size = self.memory_size() + pages * PAGE_SIZE
        if fits := size <= self._plain.memory.limit * PAGE_SIZE:
            self.perform(Do.RESIZE, Value(64, size), detail=self._space)
        return fits

    def get_cell(self, cell: int, width: int) -> Value:
        return self._result(width, Do.LOAD, _word(8 * cell), _word(width // 8), detail=CELLS)

    def set_cell(self, cell: int, value: Value) -> None:
        self.perform(Do.STORE, _word(8 * cell), value, detail=CELLS)

    def load(self, address: Value, size: int) -> Value:
        return self._result(8 * size, Do.LOAD, address, _word(size), detail=self._space)

    def store(self, address: Value, value: Value) -> None:
        self.perform(Do.STORE, address, value, detail=self._space)

    def read(self, address: int, length: int) -> bytes | list[Value]:
        if length > _LONGEST_READ or self._is_on_numbers:
            self._calls.stop_recording()
            return self._plain.read(address, length)
        self.check_readable(_word(address), _word(length))
        return [self.load(_word(address + at), 1) for at in range(length)] or b""

    def check_readable(self, address: Value, length: Value) -> None:
        self.perform(Do.CHECK, address, length, detail=self._space)

    def write(self, address: int, data: bytes | Sequence[Value]) -> None:
        for run in [data] if isinstance(data, bytes) else runs_of(self._placeholders, data):
            if isinstance(run, bytes):
                self.perform(Do.WRITE, _word(address), detail=self._space, data=run)
            elif isinstance(run, InputBytes):
                self._paste(_word(address), run, _word(len(run)))
            else:
                self.store(_word(address), run)
            address += 1 if isinstance(run, Value) else len(run)

    def write_prefix(self, address: Value, data: Data, length: Value) -> None:
        runs = [] if isinstance(data, bytes) else list(runs_of(self._placeholders, data))
        if len(runs) == 1 and isinstance(runs[0], InputBytes):
            self._paste(address, runs[0], length)
        else:
            super().write_prefix(address, data, length)

    def _paste(self, address: Value, run: InputBytes, length: Value) -> None:
        offset = _word(run.offsets.start)
        self.perform(Do.PASTE, address, run.string, offset, length, detail=self._space)

    def fill(self, address: Value, byte: Value, length: Value) -> None:
        self.perform(Do.FILL, address, byte, length, detail=self._space)

    def copy(self, destination: Value, source: Value, length: Value) -> None:
        self.perform(Do.COPY, destination, source, length, detail=self._space)

    # Checks

    def is_guarded(self) -> bool:
        return self._plain.is_guarded()

    def tracks_writes(self) -> bool:
        return self._plain.tracks_writes()

    def sanitizer(self, module: int | None = None) -> Sanitizer | None:
        return self._on_numbers().sanitizer(module)

    def guard_below_stack(self, end: int, pointer: int) -> None:
        self._on_numbers().guard_below_stack(end, pointer)

    def call_native(self, name: str, arguments: Sequence[Value]) -> Sequence[Value]:
        if self._is_first and any(each.term for each in arguments):
            self.postponed.append((name, arguments))
            return arguments
        self.perform(Do.NATIVE, *arguments, detail=self._space, data=name.encode())
        widths = [*(each.width for each in arguments), 32]
        return [self._result(each, Do.ANSWER, _word(at)) for at, each in enumerate(widths)]

    def bounded_pointer(self, base: int, size: Value) -> Value:
        return self._on_numbers().bounded_pointer(base, size)

    def sites(self, calls: Sequence[tuple[int, int]]) -> tuple[Site, ...]:
        return self._plain.sites(calls)

    def stack(self) -> tuple[Site, ...]:
        self.pick(self._result(64, Do.CALLS))
        return self._plain.stack()

    def emit(self, descriptor: int, data: bytes) -> None:
        """Drops the output of fuzzed runs."""

    def mark_external(self) -> None:
        self._on_numbers()

    # Each remembered value has a number, stored in a space, so that a recording can switch on it.

    def recall(self, key: Hashable, default: Any = None) -> Any:
        number = self.pick(
            self._result(32, Do.LOAD, self._place(key), _word(4), detail=self._state)
        )
        if number == _NOT_NUMBERED:
            self._calls.stop_recording()
            return self._plain.recall((RecordingGuest, key))
        return default if number == _NOTHING else self._remembered.value(number)

    def remember(self, key: Hashable, value: object) -> None:
        if self._is_first or self._calls.is_recording:
            number = self._remembered.number(value)
        else:
            kept = value if self._is_on_numbers else self._remembered.lasting(value)
            self._plain.remember((RecordingGuest, key), kept)
            number = _NOT_NUMBERED
        self.perform(Do.STORE, self._place(key), _word(number), detail=self._state)

    def _place(self, key: Hashable) -> Value:
        return self._places.setdefault(key, _word(_KEYS_START + 4 * len(self._places)))

    def _lasting(self, value: Value) -> Value:
        """A stand-in for `value` that stays valid in later calls, which reuse the variables."""
        fetch = self._placeholders.fetches.get(value.term)
        if not value.term or (fetch and fetch.outlives_call):
            return value
        if not self._calls.is_recording:
            return Value(value.width, self.pick(value))
        address = self.perform(Do.KEEP, value, detail=self._state)
        kept = Fetch(Do.LOAD, self._state, (_word(address), _word(8)))
        return self._placeholders.make(value.width, kept)
