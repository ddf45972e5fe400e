"""The ways in which a run can end."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from wasmtrail.guest import Site
from wasmtrail.results import Outcome
from wasmtrail.runtime import Trap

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
    """Text to append to the message."""
    is_wild: bool = False
    """Whether an index led far from its object, so that `kind` only says what it hit by chance."""
    memory_size: int = 0
    """The size of the run's memories and objects, in bytes, touched or not."""


class Obstacle(NamedTuple):
    """The engine could not go on."""

    reason: str
    message: str
    stack: tuple[Site, ...] = ()


class NoPath(Enum):
    """The run ended, but does not count as a path."""

    REJECTED = auto()  # An assumption did not hold.
    ARRIVED = auto()
    """The run reached a branch from another process, which has yet to be solved."""


Ending = Outcome | Fault | Obstacle | NoPath

OUT_OF_MEMORY = Obstacle("max-memory", "a path needed more memory than there is")
