"""The ways in which a run can end."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from wasmtrail.guest import Site
from wasmtrail.results import Outcome
from wasmtrail.runtime import Trap

TRAP_MESSAGES = {
    Trap.ASSERTION: "an assertion failed",
    Trap.UNREACHABLE: "an unreachable instruction was reached",
    Trap.DIVIDE_BY_ZERO: "an integer was divided by zero",
    Trap.INTEGER_OVERFLOW: "the result does not fit in its integer type",
    Trap.INVALID_CONVERSION: "a NaN was converted to an integer",
    Trap.MEMORY_OUT_OF_BOUNDS: "an access lies outside the memory",
    Trap.TABLE_OUT_OF_BOUNDS: "an index lies outside the table",
    Trap.NULL_CALL: "a null function reference was called",
    Trap.SIGNATURE_MISMATCH: (
        "the function in the table has a different type than the call expects; native code may "
        "get away with a call through a cast function pointer, but WebAssembly does not"
    ),
    Trap.STACK_EXHAUSTED: "calls are nested too deeply",
    Trap.NULL_REFERENCE: "a null reference was used",
    Trap.CAST_FAILURE: "a reference does not have the type that it was cast to",
    Trap.ARRAY_OUT_OF_BOUNDS: "an index lies outside the array",
    Trap.UNALIGNED_ATOMIC: "the address of an atomic access is not a multiple of its size",
    Trap.UNSHARED_WAIT: "the program waits on a memory that is not shared",
}
TRAP_GAPS = {
    Trap.ENDLESS_WAIT: ("threads", "the program waits for another thread, and threads are not run"),
    Trap.ALLOCATION_LIMIT: (
        "allocation-limit",
        "an array needs over 512 MiB, or all objects over 1 GiB",
    ),
}


class Fault(NamedTuple):
    """The program failed."""

    kind: str
    message: str
    stack: tuple[Site, ...]
    allocated_at: tuple[Site, ...] = ()
    freed_at: tuple[Site, ...] = ()
    advice: str = ""
    """To follow the message."""
    is_wild: bool = False
    """Whether an index led far from its object, so the kind is only what it hit."""
    memory_size: int = 0
    """Of the run's memories and objects, in bytes, whether or not it has touched them."""


class Obstacle(NamedTuple):
    """The engine could not go on."""

    reason: str
    message: str
    stack: tuple[Site, ...] = ()


class NoPath(Enum):
    REJECTED = auto()
    ARRIVED = auto()
    """At a branch from another process, which has yet to be solved."""


Ending = Outcome | Fault | Obstacle | NoPath

OUT_OF_MEMORY = Obstacle("max-memory", "a path needed more memory than there is")
