"""Watches the size of this process."""

from __future__ import annotations

import math
import os
import resource
import sys
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

_PAGE = resource.getpagesize()
# However low the limit, a search gets this much beyond what the process needed to start.
_LEAST_ROOM = 40 << 20
# Giving more than this back to the system would delay a stop.
_MOST_BY_DEFAULT = 8 << 30
_SECONDS_BETWEEN_LOOKS = 0.005
# Of Python, LLVM and the solver, before any search.
_OWN_SIZE = 100 << 20
LEAST_LIMIT = _OWN_SIZE + _LEAST_ROOM
"""What one process may take, however low its limit."""


def resident_bytes() -> int:
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * _PAGE
    except OSError:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024


def default_limit() -> int:
    """Half of what the machine, or the container, has, to be shared by all processes."""
    total = os.sysconf("SC_PHYS_PAGES") * _PAGE
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError), open(path, "rb") as file:
            total = min(total, int(file.read()))
    return total // 2


def foreign_bytes() -> int:
    """What a program that is about to call wasmtrail holds for its own ends."""
    return max(resident_bytes() - _OWN_SIZE, 0)


def room_for_reruns(limit: int | None) -> float:
    """What a search leaves free when it finds a fault. See `MemoryWatch.has_room_for_a_rerun`."""
    return max(limit - _OWN_SIZE, _LEAST_ROOM) * 2 / 3 if limit else math.inf


class MemoryWatch:
    def __init__(self, limit: int | None) -> None:
        base = max(resident_bytes(), _OWN_SIZE)
        room = limit - base if limit else min(default_limit(), _MOST_BY_DEFAULT)
        self.room = max(room, _LEAST_ROOM)
        # Memory is only looked at now and then, and freeing it takes some.
        self._high = base + self.room * 2 // 3
        self._roomy = base + self.room // 3
        self.room_for_inputs = self.room // 16
        """For the corpus, and for the inputs that wait to be run. Each is copied several times on
        its way to the coordinator and the checkpoint."""
        self._next_look = 0.0
        self.elsewhere: Callable[[], int] = lambda: 0
        """What child processes hold, and what may be needed at any moment."""

    def is_high(self) -> bool:
        return resident_bytes() + self.elsewhere() > self._high

    def has_room_for_a_rerun(self) -> bool:
        """Running an input again, on another machine, may take as much as the search has."""
        return resident_bytes() <= self._roomy

    def has_become_high(self) -> bool:
        """Cheap enough to ask at every turn."""
        now = monotonic()
        if now < self._next_look:
            return False
        if self.is_high():  # The next to ask must learn of it too, since that one may free it.
            return True
        self._next_look = now + _SECONDS_BETWEEN_LOOKS
        return False

    def accept_current_size(self) -> None:
        """For memory that is not the search's to free."""
        self._high = max(self._high, resident_bytes() + _LEAST_ROOM // 2)
        self._roomy = max(self._roomy, resident_bytes() + _LEAST_ROOM // 4)
