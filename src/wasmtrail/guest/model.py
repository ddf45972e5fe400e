"""The base classes of models and checks, and what one model may ask of another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Protocol

from wasmtrail.frontend.module import Import, Module, Program
from wasmtrail.guest.interface import Data, Failure, GiveUp, Guest, HostFunction
from wasmtrail.runtime import Value


class Model:
    """A harness dialect, WASI or a check. Each overrides only what concerns it.

    It keeps nothing of any run, so one serves all paths and all threads.
    """

    assumptions: Sequence[str] = ()
    """What the verdict takes for granted because of this model."""

    only_spares_terms = False
    """Whether its overrides do what the module's own code does, which is quicker on numbers."""

    def begin(self, guest: Guest) -> None:
        """Sets up the state that every run starts from."""

    def function(self, module: Module, item: Import) -> HostFunction | None:
        """The function that `module` imports as `item`, if this model has it."""
        return None

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        """The module's own functions that this model replaces, by index."""
        return {}


class Check(Model):
    """A model that finds faults on which WebAssembly itself does not trap.

    It reports one by raising `Failure`, from a function that it replaces or from `finish`.
    """

    name = ""
    """The name of its row in `catalog/checks.py`. A class that a row names is given it."""
    is_in_force = True
    """False if it can do nothing for this program. The report then leaves the check out."""
    uses_guards = False
    """Whether it marks bytes of memory that the program must not touch."""
    makes_terms = False
    """Whether it makes terms even in a run on concrete inputs."""
    watches_for_hangs = False
    """Whether the runtime must look for a state that repeats."""

    def __init__(self, program: Program) -> None:
        self.program = program

    def finish(self, guest: Guest, results: Sequence[Value] | None) -> None:
        """Called at the end of a run, with the entry's results, or None if the program exited."""

    def reads_whole_words(self, module: Module, function: int) -> bool:
        """Whether loads in this function are checked only at their first byte."""
        return False

    def passing_side(self, module: Module, function: int, offset: int) -> bool | None:
        """If the branch here is a test of this check's, its condition when nothing is wrong."""
        return None

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure | GiveUp | None:
        """Describes a trap of the sanitizer. `base` is that of a bounded pointer, or -1."""
        return None


class DeclaredBlocks(Protocol):
    """The heap check, as a harness whose own allocator reports its blocks sees it."""

    def declare(self, guest: Guest, base: Value, size: Value) -> Value:
        """Registers a new block, and returns the pointer for the program to use."""

    def release(self, guest: Guest, pointer: Value) -> Value:
        """Frees a block. Returns the pointer without its bounds, for the program's allocator."""


class StandardInput(Protocol):
    @property
    def symbolic_length(self) -> int | None:
        """The number of symbolic bytes, or None if standard input is concrete."""

    def stdin(self, guest: Guest) -> Data:
        """All of standard input."""
