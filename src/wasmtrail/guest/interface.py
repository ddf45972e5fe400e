"""The running program, as a host function sees it.

A host function is written once, against `Guest`, and serves exploration and replay alike. It must
be deterministic, and keep whatever it remembers in `remember`, which snapshots save.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from enum import Enum, IntEnum, auto
from typing import Any, NamedTuple

from wasmtrail.frontend.module import FunctionType, ValueType
from wasmtrail.runtime import Sanitizer, Trap, Value
from wasmtrail.semantics.algebra import Cells

Data = bytes | Sequence[Value]
"""A string of bytes. It is `bytes` when none of them is symbolic."""

UNNAMED_PREFIX = "symbol_"
_UNNAMED = "guest.unnamed"


class Site(NamedTuple):
    """An instruction of the program."""

    module: int
    """The module's number, counting the libraries in order and then the main module."""
    function: int
    offset: int


class PathEnd(Exception):
    """Raised by a host function to end the path."""


class Exit(PathEnd):
    def __init__(self, code: Value) -> None:
        self.code = code


class Failure(PathEnd):
    """The program is at fault: a finding."""

    def __init__(
        self,
        kind: str,
        message: str,
        allocated_at: Sequence[Site] = (),
        freed_at: Sequence[Site] = (),
        stack: Sequence[Site] = (),
    ) -> None:
        self.kind = kind
        self.message = message
        self.allocated_at = tuple(allocated_at)
        self.freed_at = tuple(freed_at)
        self.stack = tuple(stack)
        """The stack to report, if it is not that of the calls in progress."""


class GiveUp(PathEnd):
    """The engine cannot follow this path, so the verdict is incomplete."""

    def __init__(self, reason: str, message: str) -> None:
        self.reason = reason
        self.message = message


class Guard(IntEnum):
    """What happens when the program touches a byte. See `runtime/memory/guards.hpp`."""

    HEAP_ZONE = 1
    STACK_ZONE = 3
    GLOBAL_ZONE = 5
    NULL = 6
    FORBIDDEN = 7
    """A mask of the bits that say why a byte must not be touched at all."""
    CONSTANT = 8
    UNINITIALISED = 16
    RELEASED = 64
    """On the first byte of a block that the program's own allocator has freed."""


class Note(Enum):
    """A kind of fact about a run that the report sums up. Each note comes with a text."""

    ASSUMED = auto()
    """The text is a sentence that the verdict takes for granted."""
    MADE = auto()
    """An input was made. The guest notes this itself, with no text."""
    OFFERED = auto()
    """The input of this name was made before the program asked for it."""
    READ = auto()
    """The program has asked for the input of this name."""


class Guest(Cells[Value]):
    """The operations through which a host function reads and changes the running program.

    Addresses are 32 bits wide and refer to the first memory of the importing module. Accesses are
    checked as the program's own are: they trap when out of bounds or guarded.

    A method is either abstract, or written in terms of the others. None does nothing by default,
    since a guest that forgot to override it would then silently run without a check.
    """

    def const(self, width: int, bits: int) -> Value:
        return Value(width, bits & ((1 << width) - 1))

    @abstractmethod
    def decide(self, condition: Value) -> bool:
        """Whether `condition` holds on this path. The other answer becomes another path."""

    @abstractmethod
    def pick(self, value: Value) -> int:
        """The unsigned value on this path. Every other feasible value becomes another path."""

    @abstractmethod
    def peek(self, value: Value) -> int:
        """The unsigned value under the current input. The program must not come to see it."""

    @abstractmethod
    def bounds(self, value: Value) -> tuple[int, int]:
        """Unsigned bounds, both included, that hold for every input on this path. May be loose."""

    @abstractmethod
    def new_input(self, name: str, type: ValueType) -> list[Value]:
        """A fresh numeric input: one value, or for a `v128` the low and the high half."""

    @abstractmethod
    def new_bytes(self, name: str, length: int) -> Sequence[Value]:
        """A fresh input of `length` bytes."""

    def offer_bytes(self, name: str, length: int) -> Sequence[Value]:
        """A fresh input of bytes, which the report calls unread unless a `Note.READ` follows."""
        if length:
            self.note(Note.OFFERED, name)
        return self.new_bytes(name, length)

    def new_length(self, name: str, data: Data) -> Value:
        """A fresh `i32` that says how much of the input `data` there is."""
        (length,) = self.new_input(name, ValueType.I32)
        self.trap_if(self.above(length, len(data)), Trap.REJECTED)
        return length

    def name_for_input(self) -> str:
        """A numbered name for the next input that the harness does not name."""
        return f"{UNNAMED_PREFIX}{self.take_input_numbers(1)}"

    def take_input_numbers(self, count: int) -> int:
        """Reserves `count` numbers for unnamed inputs, and returns the first."""
        first: int = self.recall(_UNNAMED, 0)
        self.remember(_UNNAMED, first + count)
        return first

    @abstractmethod
    def next_input_name(self) -> str | None:
        """The name of the next recorded input in a replay, and otherwise None."""

    @abstractmethod
    def note(self, kind: Note, text: str) -> None:
        """Tells the report a fact. Notes are not path state, so a repeated call may omit them."""

    @abstractmethod
    def memory_size(self) -> int:
        """The size of the memory in bytes."""

    @abstractmethod
    def accessible(self, address: int, most: int) -> int:
        """How many bytes from `address`, up to `most`, can be read and used whatever the input."""

    def glimpse(self, address: int, most: int) -> bytes:
        """Up to `most` bytes under the current input, for a message. It never traps or forks."""
        size = self.accessible(address, most) if address >= 0 else 0
        data = self.read(address, size) if size else b""
        return data if isinstance(data, bytes) else bytes(map(self.peek, data))

    @abstractmethod
    def grow_memory(self, pages: int) -> bool: ...

    @abstractmethod
    def load(self, address: Value, size: int) -> Value: ...

    @abstractmethod
    def store(self, address: Value, value: Value) -> None: ...

    @abstractmethod
    def read(self, address: int, length: int) -> bytes | list[Value]:
        """The bytes at `address`, as `bytes` when none of them is symbolic."""

    @abstractmethod
    def write(self, address: int, data: bytes | Sequence[Value]) -> None: ...

    def write_prefix(self, address: Value, data: Data, length: Value) -> None:
        """Writes the first `length` bytes of `data` into a new block of exactly that size."""
        self.write(self.pick(address), data[: self.pick(length)])

    def check_readable(self, address: Value, length: Value) -> None:
        if address.term or length.term:
            self.copy(address, address, length)
        else:
            self.read(address.bits, length.bits)

    def check_initialised(self, address: Value, length: Value) -> None:
        """Checks that bytes which leave the program are initialised, if that check is on."""
        if self.tracks_writes():
            self.call_native("check_initialised", (address, length))

    @abstractmethod
    def fill(self, address: Value, byte: Value, length: Value) -> None: ...

    @abstractmethod
    def copy(self, destination: Value, source: Value, length: Value) -> None: ...

    @abstractmethod
    def is_guarded(self) -> bool:
        """Whether `call_native` has a sanitizer to work on. The fuzzer can record this."""

    @abstractmethod
    def tracks_writes(self) -> bool:
        """Whether uninitialised reads are checked. The fuzzer can record this."""

    @abstractmethod
    def sanitizer(self, module: int | None = None) -> Sanitizer | None:
        """The sanitizer of this module's memory, or of another's. None in a replay."""

    @abstractmethod
    def guard_below_stack(self, end: int, pointer: int) -> None:
        """Guards the main module's memory below `end` against null pointers. The guarded range
        shrinks as the stack, whose pointer is the global `pointer`, grows down into it."""

    @abstractmethod
    def call_native(self, name: str, arguments: Sequence[Value]) -> Sequence[Value]:
        """Calls a host function of the runtime, and returns its slots, results first."""

    @abstractmethod
    def sites(self, calls: Sequence[tuple[int, int]]) -> tuple[Site, ...]:
        """The sites of calls that the sanitizer has kept as pairs of a function and a point."""

    @abstractmethod
    def bounded_pointer(self, base: int, size: Value) -> Value:
        """The number `base`, such that an access derived from it overflows outside the block."""

    @abstractmethod
    def recall(self, key: Hashable, default: Any = None) -> Any: ...

    @abstractmethod
    def remember(self, key: Hashable, value: object) -> None:
        """Keeps `value`, which must never be mutated, for the rest of this path."""

    @abstractmethod
    def stack(self) -> tuple[Site, ...]:
        """The calls in progress, innermost first, starting with the call to the host function."""

    @abstractmethod
    def emit(self, descriptor: int, data: bytes) -> None:
        """Passes on output that the program wrote to descriptor 1 or 2."""

    @abstractmethod
    def mark_external(self) -> None:
        """Says that this call might answer differently another time, so no snapshot follows it."""


class Proceed(NamedTuple):
    """Returned by a function that overrides one of the module's own, to run that one after all."""

    arguments: Sequence[Value]
    callee: int | None = None
    """For an import: the function of the importing module that is to run in its place."""


class HostFunction(NamedTuple):
    """A function that the host supplies, for an import or in place of a module's own.

    In arguments and results, a `v128` is two values and a reference is 32 bits.
    """

    type: FunctionType
    call: Callable[[Guest, Sequence[Value]], Sequence[Value] | Proceed]
    inline: bool = False
    """Whether `call` keeps to the methods of `Cells` and never looks inside a value. It is then
    staged into its callers, and generated code does not come back to Python for it."""
    native: str | None = None
    """A function in `runtime/execution/natives.cpp` that generated code calls instead. `call`
    serves in the interpreter and in replays."""


def native_function(type: FunctionType, name: str) -> HostFunction:
    """A host function that the runtime implements, and that no replay calls."""

    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        return guest.call_native(name, arguments)[: len(type.results)]

    return HostFunction(type, call, native=name)


def words(params: int, results: int = 0) -> FunctionType:
    """The type of a function on `i32`s."""
    return FunctionType((ValueType.I32,) * params, (ValueType.I32,) * results)
