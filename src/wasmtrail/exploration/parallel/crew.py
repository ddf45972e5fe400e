"""Deals units to lanes, and takes work from the busiest for those that run dry.

A task's harvest and its leftover units replace the task's units in one step. So whenever a worker
dies or a checkpoint is made, every subtree is either counted or waiting, and never both.
"""

from __future__ import annotations

import heapq
import math
import threading
from collections import Counter
from collections.abc import Sequence
from operator import attrgetter
from queue import Empty, SimpleQueue
from random import Random

from wasmtrail.exploration.frontier import Setback, Unit
from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.job import Settings
from wasmtrail.exploration.memory import MemoryWatch, resident_bytes
from wasmtrail.exploration.parallel.lanes import Lane, WorkerLost, coordinator_room
from wasmtrail.exploration.parallel.tasks import Task
from wasmtrail.exploration.stopper import Stopper
from wasmtrail.exploration.workspace import DROPPED, drop_half

_TASK_SECONDS = 0.4
_TASK_SECONDS_WHILE_ONE_IS_DRY = 0.03
_MOST_UNITS_IN_TASK = 512
_OLDEST_UNITS_IN_TASK = 8
_MOST_LOSSES = 4
_MOST_FALSE_STARTS = 3


class _Seat:
    def __init__(self, lane: Lane) -> None:
        self.lane = lane
        self.backlog: list[Unit] = []  # Oldest first.
        self.task: Task | None = None
        self.is_ready = False
        self.false_starts = 0
        self.lost: list[Unit] = []
        """Of a task that died. They are to blame only if the lane turns out to work again."""

    def units(self) -> list[Unit]:
        return [*self.backlog, *self.lost, *(self.task.units if self.task else ())]

    def __len__(self) -> int:
        return len(self.backlog) + len(self.lost) + len(self.task.units if self.task else ())


def _take_neglected(backlog: list[Unit]) -> list[Unit]:
    """The shallowest, and a retry of each level, which an endless subtree would otherwise bury."""
    depths = [unit.depth for unit in backlog]
    indices = set(heapq.nsmallest(_OLDEST_UNITS_IN_TASK, range(len(depths)), depths.__getitem__))
    retries = [(unit.setback.level, index) for index, unit in enumerate(backlog) if unit.setback]
    indices.update(dict(reversed(retries)).values())
    return sorted(map(backlog.pop, sorted(indices, reverse=True)), key=attrgetter("depth"))


class Crew:
    def __init__(self, lanes: Sequence[Lane], settings: Settings, stopper: Stopper) -> None:
        self._seats = [_Seat(lane) for lane in lanes]
        self._stranded: list[Unit] = []
        self._order, self._random = settings.search, Random(settings.seed)
        self._stopper = stopper
        self._memory = MemoryWatch(resident_bytes() + coordinator_room(settings))
        self._is_crowded = False
        self._answers: SimpleQueue[tuple[_Seat, Harvest | Exception]] = SimpleQueue()
        self._losses: Counter[tuple[int, int]] = Counter()
        for seat in self._seats:
            self._greet(seat)

    @property
    def size(self) -> int:
        """How many lanes have not been given up."""
        return len(self._seats)

    def is_ready(self) -> bool:
        return all(seat.is_ready for seat in self._seats)

    def take_up(self, units: Sequence[Unit]) -> None:
        for number, seat in enumerate(self._seats):
            seat.backlog += units[number :: self.size]
        if not self._seats:
            self._stranded += units

    def units(self) -> list[Unit]:
        """All that is not yet explored. A task in progress counts as not begun."""
        return self._stranded + [unit for seat in self._seats for unit in seat.units()]

    def setbacks(self) -> list[Setback]:
        return [unit.setback for unit in self.units() if unit.setback]

    def __len__(self) -> int:
        return len(self._stranded) + sum(map(len, self._seats))

    def advance(self, seconds: float, quota: float) -> Harvest:
        """The next harvest, or an empty one after `seconds`."""
        self._deal(quota)
        try:
            seat, answer = self._answers.get(timeout=min(seconds, self._stopper.seconds_left()))
        except Empty:
            return Harvest()
        task, seat.task = seat.task, None
        assert task is not None
        if isinstance(answer, WorkerLost):
            self._recover(seat, task)
            return Harvest()
        if isinstance(answer, Exception):
            raise answer
        seat.is_ready, seat.false_starts = True, 0
        seat.backlog += answer.left
        answer.fatal = self._blame(seat)
        if self._memory.is_high():
            self._relieve_memory(answer)
        answer.is_held_back = answer.paths >= quota
        self._deal(quota - answer.paths)
        return answer

    def _deal(self, quota: float) -> None:
        idle = [seat for seat in self._seats if not seat.task]
        for seat in idle:
            if not seat.backlog:
                self._steal_for(seat)
        is_one_dry = any(not seat.backlog for seat in idle) or not self.is_ready()
        seconds = _TASK_SECONDS_WHILE_ONE_IS_DRY if is_one_dry else _TASK_SECONDS
        promised = sum(seat.task.quota for seat in self._seats if seat.task)
        spare = quota if quota == math.inf else quota - promised
        for seat in idle:
            if seat.backlog and spare > 0:
                share = spare if spare == math.inf else math.ceil(spare / self.size)
                spare -= 0 if spare == math.inf else share
                units, left = self._choose(seat), self._stopper.seconds_left()
                self._send(seat, Task(units, seconds, share, left, len(self), self._is_crowded))

    def _steal_for(self, thief: _Seat) -> None:
        """Every other unit, so that both get subtrees of all sizes."""
        victim = max(self._seats, key=lambda seat: len(seat.backlog))
        if victim.task or len(victim.backlog) > 1:
            thief.backlog, victim.backlog = victim.backlog[::2], victim.backlog[1::2]

    def _choose(self, seat: _Seat) -> list[Unit]:
        backlog, most = seat.backlog, _MOST_UNITS_IN_TASK
        if self._losses and self._losses[backlog[-1].depth, backlog[-1].digest] > 1:
            return [backlog.pop()]  # Alone, to tell whether it is this one that kills workers.
        chosen = _take_neglected(backlog) if len(backlog) > most else []
        if self._order == "bfs":
            chosen, seat.backlog = chosen + backlog[:most], backlog[most:]
            return chosen
        if self._order != "dfs" and len(backlog) > most:
            for newer in range(len(backlog) - most, len(backlog) - most // 2):
                older = self._random.randrange(newer + 1)
                backlog[newer], backlog[older] = backlog[older], backlog[newer]
        chosen += backlog[-most:]
        del backlog[-most:]
        return chosen

    def _relieve_memory(self, harvest: Harvest) -> None:
        """Goes on depth first, and gives work up only if that was not enough."""
        for seat in self._seats:
            seat.backlog.sort(key=attrgetter("depth"))
            room = self._memory.room // self.size
            if self._is_crowded and (count := drop_half(seat.backlog, room)):
                harvest.obstacles[DROPPED] += count
        self._order, self._is_crowded = "dfs", True
        self._memory.accept_current_size()

    def _greet(self, seat: _Seat) -> None:
        self._send(seat, Task([], 0, 0, self._stopper.seconds_left()))

    def _send(self, seat: _Seat, task: Task) -> None:
        def drive() -> None:
            answer: Harvest | Exception
            try:
                answer = seat.lane.run(task)
            except Exception as error:
                answer = error
            self._answers.put((seat, answer))

        seat.task = task
        threading.Thread(target=drive, daemon=True).start()

    def _recover(self, seat: _Seat, task: Task) -> None:
        seat.lost += task.units
        seat.false_starts += not task.units
        if seat.false_starts < _MOST_FALSE_STARTS:
            self._greet(seat)
        else:
            self._seats.remove(seat)
            self.take_up(seat.units())

    def _blame(self, seat: _Seat) -> list[Unit]:
        """Returns the units that are not to be tried again."""
        fatal: list[Unit] = []
        for unit in seat.lost:
            self._losses[unit.depth, unit.digest] += 1
            is_fatal = self._losses[unit.depth, unit.digest] >= _MOST_LOSSES
            (fatal if is_fatal else seat.backlog).append(unit)
        seat.lost = []
        return fatal
