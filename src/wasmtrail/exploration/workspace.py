"""An explorer, and the memory that it may use."""

from __future__ import annotations

import gc
from collections.abc import Callable

from wasmtrail.exploration.explorer import Explorer
from wasmtrail.exploration.frontier import Unit
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.memory import MemoryWatch
from wasmtrail.exploration.portable import size_of
from wasmtrail.exploration.runner import Obstacle
from wasmtrail.runtime import release_free_memory

_LEAST_SNAPSHOT_ROOM = 1 << 20
# The next query may take this much at once for each term there is, in tables that terms index.
_BYTES_TO_SOLVE_WITH_TERM = 80

DROPPED = Obstacle("max-memory", "branches were dropped to stay within the memory limit")


def drop_half(units: list[Unit], room: int) -> int:
    """The newer half, if it is the units that fill the room. Returns how many went."""
    count = len(units) // 2 if size_of(units) > room // 4 else 0
    del units[len(units) - count :]
    return count


class Workspace:
    def __init__(self, job: Job, should_stop: Callable[[], bool]) -> None:
        self._job, self._should_stop = job, should_stop
        self.explorer = Explorer(job, should_stop)
        self.memory = MemoryWatch(job.settings.max_memory)
        self._snapshot_room = self.memory.room // 3
        self._connect()

    def drop_caches(self) -> None:
        """Snapshots get half as much room from now on."""
        self.explorer.limit_snapshots(0)
        self.explorer.solver.drop_caches()
        self._snapshot_room = max(self._snapshot_room // 2, _LEAST_SNAPSHOT_ROOM)
        self.explorer.limit_snapshots(self._snapshot_room)
        release_free_memory()

    def renew(self) -> None:
        """Frees every term. No branch of the old explorer may be held."""
        self.close()
        del self.explorer
        gc.collect()
        release_free_memory()
        self.explorer = Explorer(self._job, self._should_stop)
        self._connect()

    def close(self) -> None:
        if hasattr(self, "explorer"):  # Renewing may have failed.
            self.explorer.close()
        self.memory.elsewhere = lambda: 0

    def _connect(self) -> None:
        should_stop, memory = self._should_stop, self.memory
        self.explorer.limit_snapshots(self._snapshot_room)
        solver, terms = self.explorer.solver, self.explorer.machine.terms
        memory.elsewhere = lambda: solver.child_bytes() + _BYTES_TO_SOLVE_WITH_TERM * len(terms)

        def interrupts() -> bool:
            return should_stop() or memory.has_become_high()

        self.explorer.solver.should_stop = self.explorer.machine.interrupts = interrupts
