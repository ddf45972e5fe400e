"""Deals units to lanes, and takes work from the busiest for those that run dry.

A task's harvest and its leftover units replace the task's units in one step. So whenever a worker
dies or a checkpoint is made, every subtree is either counted or waiting, and never both.
"""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Sequence
from queue import Empty, SimpleQueue
from random import Random

from wasmtrail.exploration.frontier import Unit
from wasmtrail.exploration.harvest import Harvest
from wasmtrail.exploration.job import Settings
from wasmtrail.exploration.parallel.lanes import Lane, WorkerLost
from wasmtrail.exploration.parallel.tasks import Task
from wasmtrail.exploration.runner import Obstacle
from wasmtrail.exploration.stopper import Stopper

_TASK_SECONDS = 0.4
_TASK_SECONDS_WHILE_ONE_IS_DRY = 0.03
_MOST_UNITS_IN_TASK = 512
_MOST_LOSSES = 4


class _Seat:
    def __init__(self, lane: Lane) -> None:
        self.lane = lane
        self.backlog: list[Unit] = []  # Oldest first.
        self.task: Task | None = None
        self.is_ready = False


class Crew:
    def __init__(self, lanes: Sequence[Lane], settings: Settings, stopper: Stopper) -> None:
        self.size = len(lanes)
        self._seats = [_Seat(lane) for lane in lanes]
        self._order, self._random = settings.search, Random(settings.seed)
        self._stopper = stopper
        self._answers: SimpleQueue[tuple[_Seat, Harvest | Exception]] = SimpleQueue()
        self._losses: Counter[tuple[int, int]] = Counter()
        for seat in self._seats:
            self._send(seat, Task([], 0, 0, stopper.seconds_left()))

    def is_ready(self) -> bool:
        return all(seat.is_ready for seat in self._seats)

    def take_up(self, units: Sequence[Unit]) -> None:
        for number, seat in enumerate(self._seats):
            seat.backlog += units[number :: self.size]

    def units(self) -> list[Unit]:
        """All that is not yet explored. A task in progress counts as not begun."""
        lists = ([*seat.backlog, *(seat.task.units if seat.task else ())] for seat in self._seats)
        return [unit for units in lists for unit in units]

    def __len__(self) -> int:
        return sum(
            len(seat.backlog) + len(seat.task.units if seat.task else ()) for seat in self._seats
        )

    def __bool__(self) -> bool:
        return True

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
            return self._recover(seat, task)
        if isinstance(answer, Exception):
            raise answer
        seat.backlog += answer.left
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
                self._send(
                    seat, Task(self._choose(seat), seconds, share, self._stopper.seconds_left())
                )

    def _steal_for(self, thief: _Seat) -> None:
        """Every other unit, so that both get subtrees of all sizes."""
        victim = max(self._seats, key=lambda seat: len(seat.backlog))
        if victim.task or len(victim.backlog) > 1:
            thief.backlog, victim.backlog = victim.backlog[::2], victim.backlog[1::2]

    def _choose(self, seat: _Seat) -> list[Unit]:
        backlog, most = seat.backlog, _MOST_UNITS_IN_TASK
        if self._losses and self._losses[backlog[-1].depth, backlog[-1].digest] > 1:
            most = 1  # Alone, to tell whether it is this one that kills workers.
        elif self._order == "bfs":
            chosen, seat.backlog = backlog[:most], backlog[most:]
            return chosen
        elif self._order != "dfs" and len(backlog) > most:
            for newer in range(len(backlog) - most, len(backlog) - most // 2):
                older = self._random.randrange(newer + 1)
                backlog[newer], backlog[older] = backlog[older], backlog[newer]
        chosen = backlog[-most:]
        del backlog[-most:]
        return chosen

    def _send(self, seat: _Seat, task: Task) -> None:
        def drive() -> None:
            answer: Harvest | Exception
            try:
                answer = seat.lane.run(task)
            except Exception as error:
                answer = error
            seat.is_ready = True
            self._answers.put((seat, answer))

        seat.task = task
        threading.Thread(target=drive, daemon=True).start()

    def _recover(self, seat: _Seat, task: Task) -> Harvest:
        harvest = Harvest()
        for unit in task.units:
            self._losses[unit.depth, unit.digest] += 1
            if self._losses[unit.depth, unit.digest] < _MOST_LOSSES:
                seat.backlog.append(unit)
            else:
                message = f"a worker died each of the {_MOST_LOSSES} times it took up a branch"
                harvest.obstacles[Obstacle("worker-lost", message)] += 1
        return harvest
