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
