"""What the evaluator asks of its domain. The interpreter does it; the compiler emits it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Optional

from wasmtrail.frontend.module import FunctionType
from wasmtrail.runtime import HeapService, Trap
from wasmtrail.semantics.algebra import Cells, V
from wasmtrail.semantics.store import CELLS, Function

Step = Callable[[], Optional["Step"]]
"""Does some work, and returns the step that follows. A loop runs steps, so nothing recurses."""

Continuation = Callable[[list[V]], Step | None]


class Storage(Cells[V]):
    """Spaces of bytes. Addresses and lengths are 32 bits wide, and every access is checked."""

    @abstractmethod
    def load(self, space: int, address: V, offset: int, width: int) -> V: ...

    @abstractmethod
    def store(self, space: int, address: V, offset: int, value: V) -> None: ...

    @abstractmethod
    def fill(self, space: int, address: V, pattern: V, length: V) -> None:
        """Repeats `pattern`. `length` is in bytes, and a multiple of the pattern's."""

    @abstractmethod
    def copy(self, space: int, address: V, source: int, origin: V, length: V) -> None: ...

    @abstractmethod
    def size(self, space: int) -> V:
        """In bytes, 64 bits wide."""

    @abstractmethod
    def resize(self, space: int, size: V) -> None:
        """`size` must not be symbolic."""

    @abstractmethod
    def pick(self, value: V) -> V:
        """The number that `value` has on this path. Every other one becomes another path."""

    @abstractmethod
    def serve_heap(self, headers: int, service: HeapService, first: V, second: V) -> V:
        """See `runtime/objects/heap.hpp`. The result is a number of 32 bits."""

    def get_cell(self, cell: int, width: int) -> V:
        return self.load(CELLS, self.const(32, 0), 8 * cell, width)

    def set_cell(self, cell: int, value: V) -> None:
        self.store(CELLS, self.const(32, 0), 8 * cell, value)


class Domain(Storage[V]):
    """Storage, with the locals of a function and control. Here a `v128` is two values."""

    position: int
    """Of the instruction being evaluated. The evaluator sets it."""

    @abstractmethod
    def get_local(self, slot: int) -> V: ...

    @abstractmethod
    def set_local(self, slot: int, value: V) -> None: ...

    @abstractmethod
    def enter(self, probe: int, instructions: int) -> None:
        """A run of instructions begins."""

    @abstractmethod
    def label(self, widths: Sequence[int], k: Continuation[V]) -> Continuation[V]:
        """`k`, made fit to be invoked from many places, all of which come before it."""

    @abstractmethod
    def loop(self, widths: Sequence[int], k: Continuation[V]) -> Continuation[V]:
        """The same for a `k` that is invoked at once, and then from within itself."""

    @abstractmethod
    def branch(self, condition: V, probe: int, then: Step, otherwise: Step) -> Step | None: ...

    @abstractmethod
    def switch(
        self, index: V, probe: int, table: Sequence[int], arms: Sequence[Step]
    ) -> Step | None:
        """Takes `arms[table[index]]`. The table's last entry serves every index from there on."""

    @abstractmethod
    def call(
        self, callee: Function | V, type: FunctionType, arguments: list[V], k: Continuation[V]
    ) -> Step | None:
        """A callee that is a value is a function's number, and not symbolic."""

    @abstractmethod
    def tail_call(self, callee: Function | V, arguments: list[V]) -> Step | None: ...

    @abstractmethod
    def return_(self, results: list[V]) -> Step | None: ...

    def throw(self) -> Step | None:
        """Leaves the function with an exception in flight. The nearest caller that has a handler
        goes on from its call, with meaningless results. If none has, this is a trap."""
        self.trap_if(self.const(1, 1), Trap.UNCAUGHT_EXCEPTION)
        return None
