"""Measures the memory of this process, and says when the search must free some."""

from __future__ import annotations

import math
import os
import resource
import sys
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

_PAGE = resource.getpagesize()
# Bytes that a search gets beyond the process's size at start, however low the limit.
_LEAST_ROOM = 40 << 20
# Bytes that a search gets at most if no limit is given. Freeing more would delay a stop.
_MOST_BY_DEFAULT = 8 << 30
_SECONDS_BETWEEN_LOOKS = 0.005  # Between two readings of the process's size.
# Bytes that Python, LLVM and the solver take before any search.
_OWN_SIZE = 100 << 20
LEAST_LIMIT = _OWN_SIZE + _LEAST_ROOM
"""Bytes that one process may take, however low its limit."""


def resident_bytes() -> int:
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * _PAGE
    except OSError:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024


def default_limit() -> int:
    """Half the memory of the computer or container, in bytes, for all processes together."""
    total = os.sysconf("SC_PHYS_PAGES") * _PAGE
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError), open(path, "rb") as file:
            total = min(total, int(file.read()))
    return total // 2


def foreign_bytes() -> int:
    """The memory that the program which calls wasmtrail holds for its own purposes."""
    return max(resident_bytes() - _OWN_SIZE, 0)


def room_for_reruns(limit: int | None) -> float:
    """The bytes that a search leaves free for confirming faults. See `has_room_for_a_rerun`."""
    return max(limit - _OWN_SIZE, _LEAST_ROOM) * 2 / 3 if limit else math.inf


class MemoryWatch:
    def __init__(self, limit: int | None) -> None:
        base = max(resident_bytes(), _OWN_SIZE)
        room = limit - base if limit else min(default_limit(), _MOST_BY_DEFAULT)
        self.room = max(room, _LEAST_ROOM)
        # The threshold leaves a margin: the size is read only now and then, and freeing needs room.
        self._high = base + self.room * 2 // 3
        self._roomy = base + self.room // 3
        self.room_for_inputs = self.room // 16
        """Bytes for the corpus and for inputs that wait to be run. The share is small because each
        input is copied several times on its way to the coordinator and the checkpoint."""
        self._next_look = 0.0
        self.elsewhere: Callable[[], int] = lambda: 0
        """Bytes to count besides: what child processes hold, and what a query may allocate."""

    def is_high(self) -> bool:
        return resident_bytes() + self.elsewhere() > self._high

    def has_room_for_a_rerun(self) -> bool:
        """Whether a second `Machine` fits, which may need as much memory as the search has."""
        return resident_bytes() <= self._roomy

    def has_become_high(self) -> bool:
        """Like `is_high`, but rate-limited, so it is cheap enough to poll."""
        now = monotonic()
        if now < self._next_look:
            return False
        if self.is_high():  # Not rate-limited: the next caller may be the one that frees memory.
            return True
        self._next_look = now + _SECONDS_BETWEEN_LOOKS
        return False

    def accept_current_size(self) -> None:
        """Raises the thresholds above the present size, when the search cannot free any more."""
        self._high = max(self._high, resident_bytes() + _LEAST_ROOM // 2)
        self._roomy = max(self._roomy, resident_bytes() + _LEAST_ROOM // 4)
