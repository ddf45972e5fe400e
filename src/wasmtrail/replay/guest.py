"""A guest in which every value is a number, for replay and for tests of host functions."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol

from wasmtrail.frontend.limits import MAX_MEMORY_PAGES
from wasmtrail.frontend.module import PAGE_SIZE, ValueType
from wasmtrail.guest import GiveUp, Guest, Note, PathEnd, Site
from wasmtrail.guest.interface import UNNAMED_PREFIX
from wasmtrail.guest.values import to_vectors
from wasmtrail.results import Input
from wasmtrail.runtime import Op, Trap, Value, fold
from wasmtrail.semantics.store import widths_of
from wasmtrail.wasi.content import as_values

_MOST_OUTPUT = 16 << 20


class Trapped(PathEnd):
    def __init__(self, trap: Trap) -> None:
        super().__init__(trap)
        self.trap = trap


class LinearMemory(Protocol):
    def view(self) -> memoryview:
        """Of all its bytes. It is valid until the memory grows."""

    def grow(self, pages: int) -> bool: ...


class PlainMemory:
    def __init__(self, pages: int = 1, maximum: int = MAX_MEMORY_PAGES) -> None:
        self._bytes = bytearray(pages * PAGE_SIZE)
        self._maximum = maximum

    def view(self) -> memoryview:
        return memoryview(self._bytes)

    def grow(self, pages: int) -> bool:
        if len(self._bytes) // PAGE_SIZE + pages > self._maximum:
            return False
        self._bytes = self._bytes + bytes(pages * PAGE_SIZE)
        return True


class ConcreteGuest(Guest):
    """Takes its inputs from `inputs`, in order, and zeros once they run out.

    It has no guards and knows no call stack. A trap raises `Trapped`.
    """

    def __init__(
        self,
        inputs: Sequence[Input] = (),
        memory: LinearMemory | None = None,
        emit: Callable[[int, bytes], None] | None = None,
    ) -> None:
        self.memory = memory or PlainMemory()
        self.inputs: list[Input] = []
        """Those made so far."""
        self.output = {1: bytearray(), 2: bytearray()}
        """The first 16 MiB of each. `emit` gets it all."""
        self._given = inputs
        self._emit = emit
        self._cells: dict[int, int] = {}
        self._remembered: dict[Hashable, object] = {}

    def apply(self, op: Op, width: int, *operands: Value) -> Value:
        a, b, c, *_ = (*(operand.bits for operand in operands), 0, 0)
        return Value(width, fold(op, width, operands[0].width, a, b, c))

    def trap_if(self, condition: Value, trap: Trap) -> None:
        if condition.bits:
            raise Trapped(trap)

    def get_cell(self, cell: int, width: int) -> Value:
        return self.const(width, self._cells.get(cell, 0))

    def set_cell(self, cell: int, value: Value) -> None:
        self._cells[cell] = value.bits

    def decide(self, condition: Value) -> bool:
        return condition.bits != 0

    def pick(self, value: Value) -> int:
        return value.bits

    def peek(self, value: Value) -> int:
        return value.bits

    def bounds(self, value: Value) -> tuple[int, int]:
        return value.bits, value.bits

    def new_input(self, name: str, type: ValueType) -> list[Value]:
        return to_vectors(self._next_input(name, type.value, sum(widths_of([type])) // 8))

    def new_bytes(self, name: str, length: int) -> list[Value]:
        return list(as_values(self._next_input(name, "bytes", length).data))

    def next_input_name(self) -> str | None:
        position = len(self.inputs)
        return self._given[position].name if position < len(self._given) else None

    def take_word(self) -> bytes | None:
        """The next input, if it is an unnamed `i32`. Runs ask for these by the million."""
        position = len(self.inputs)
        if position >= len(self._given) or (given := self._given[position]).type != "i32":
            return None
        if len(given.data) != 4 or not given.name.startswith(UNNAMED_PREFIX):
            return None
        self.take_input_numbers(1)
        self.inputs.append(given)
        return given.data

    def _next_input(self, name: str, type: str, size: int) -> Input:
        position, data = len(self.inputs), bytes(size)
        if position < len(self._given):
            given = self._given[position]
            if (given.type, len(given.data)) != (type, size):
                wanted, found = _described(type, size), _described(given.type, len(given.data))
                cause = f"input {position + 1} of the program is {wanted}, but {found} was given"
                raise GiveUp("harness", cause)
            data = given.data
        self.inputs.append(Input(type, data, name))
        return self.inputs[-1]

    def note(self, kind: Note, text: str) -> None:
        """A replay makes no report."""

    def memory_size(self) -> int:
        return len(self.memory.view())

    def accessible(self, address: int, most: int) -> int:
        return max(0, min(most, self.memory_size() - address))

    def grow_memory(self, pages: int) -> bool:
        return self.memory.grow(pages)

    def load(self, address: Value, size: int) -> Value:
        return Value(8 * size, int.from_bytes(self._range(address.bits, size), "little"))

    def store(self, address: Value, value: Value) -> None:
        self.write(address.bits, value.bits.to_bytes(value.width // 8, "little"))

    def read(self, address: int, length: int) -> bytes:
        return bytes(self._range(address, length))

    def write(self, address: int, data: bytes | Sequence[Value]) -> None:
        target = self._range(address, len(data))
        target[:] = data if isinstance(data, bytes) else bytes([byte.bits for byte in data])

    def fill(self, address: Value, byte: Value, length: Value) -> None:
        target = self._range(address.bits, length.bits)
        target[:] = bytes([byte.bits & 0xFF]) * length.bits

    def copy(self, destination: Value, source: Value, length: Value) -> None:
        self._range(destination.bits, length.bits)[:] = self._range(source.bits, length.bits)

    def _range(self, address: int, length: int) -> memoryview:
        view = self.memory.view()
        if not 0 <= address <= address + length <= len(view):
            raise Trapped(Trap.MEMORY_OUT_OF_BOUNDS)
        return view[address : address + length]

    def is_guarded(self) -> bool:
        return False

    def tracks_writes(self) -> bool:
        return False

    def sanitizer(self, module: int | None = None) -> None:
        return None

    def guard_below_stack(self, end: int, pointer: int) -> None:
        """There are no guards."""

    def call_native(self, name: str, arguments: Sequence[Value]) -> Sequence[Value]:
        return arguments

    def sites(self, calls: Sequence[tuple[int, int]]) -> tuple[Site, ...]:
        return ()

    def bounded_pointer(self, base: int, size: Value) -> Value:
        return Value(32, base)

    def recall(self, key: Hashable, default: Any = None) -> Any:
        return self._remembered.get(key, default)

    def remember(self, key: Hashable, value: object) -> None:
        self._remembered[key] = value

    def stack(self) -> tuple[Site, ...]:
        return ()

    def emit(self, descriptor: int, data: bytes) -> None:
        kept = self.output[descriptor]
        kept += data[: _MOST_OUTPUT - len(kept)]
        if self._emit:
            self._emit(descriptor, data)

    def mark_external(self) -> None:
        """There are no snapshots to forbid."""


def _described(type: str, size: int) -> str:
    return f"{size} bytes" if type == "bytes" else f"of type {type}"
