"""What the interpreter and the compiler both are to the explorer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from wasmtrail.runtime import Machine, Stop, Value
from wasmtrail.semantics.store import Function

_LOCALS_PER_DEPTH = 256


def stack_cost(function: Function) -> int:
    """How much of the call depth a frame uses up. Large frames count for several."""
    return 1 if function.host else 1 + len(function.local_widths) // _LOCALS_PER_DEPTH


class Engine(ABC):
    def __init__(self, machine: Machine, functions: Sequence[Function]) -> None:
        self.machine = machine
        self.functions = functions
        self.entered: list[Function] = []
        """The functions that have probes."""
        self.compile_seconds = 0.0

    @abstractmethod
    def call(self, function: Function, arguments: Sequence[Value]) -> None:
        """Sets up a call from outside, abandoning whatever was running."""

    @abstractmethod
    def run(self, fuel: int) -> Stop:
        """Goes on for about `fuel` instructions. After `NEEDS_CODE` it can simply be run again."""

    def settle(self, stop: Stop) -> Stop:
        """Does what `run` would have, after the machine was run directly."""
        return stop

    @abstractmethod
    def values(self, count: int) -> list[Value]:
        """After `HOST_CALL` the arguments, and after `RETURNED` the results."""

    @abstractmethod
    def return_from_host(self, results: Sequence[Value]) -> None: ...

    def leave_calls(self, count: int, results: Sequence[Value]) -> None:
        """Ends the host call in progress and its callers, that many in all, with these results."""
        for _ in range(count - 1):
            self.return_from_host(())
        self.return_from_host(results)

    @abstractmethod
    def redirect(self, function: Function, arguments: Sequence[Value]) -> None:
        """Turns the host call in progress into a call of `function`."""

    @abstractmethod
    def frames(self, most: int) -> list[tuple[int, int]]:
        """The number and the point of each function in progress, innermost first."""

    @abstractmethod
    def position(self, function: Function, point: int) -> int:
        """The instruction that a point belongs to."""

    def close(self) -> None:
        """Frees what the engine holds."""
        self.entered.clear()

    def prepare(self, function: Function) -> None:
        layout = function.layout
        self.machine.executor.prepare(
            function.number,
            layout.probe_count,
            layout.instruction_count,
            stack_cost(function),
            function.reads_whole_words,
        )
        self.entered.append(function)
