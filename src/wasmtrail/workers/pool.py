"""Deals work units to workers, and steals from the busiest for those that have none.

A task's result and its leftover units replace the task's units in one step. So whenever a worker
dies or a checkpoint is made, every subtree is either counted or waiting, and never both.
"""

from __future__ import annotations

import heapq
import math
import threading
from collections import Counter
from collections.abc import Sequence
from itertools import starmap
from operator import attrgetter
from queue import Empty, SimpleQueue
from random import Random

from wasmtrail.search.job import Settings
from wasmtrail.search.memory import MemoryWatch, resident_bytes
from wasmtrail.search.partial_result import PartialResult
from wasmtrail.search.stopper import Stopper
from wasmtrail.search.tree.orders import ORDERS, DepthFirst
from wasmtrail.search.units import DROPPED, Retry, WorkUnit, drop_half
from wasmtrail.workers.connection import Connection, WorkerLost
from wasmtrail.workers.exchange import Exchange
from wasmtrail.workers.startup import coordinator_room
from wasmtrail.workers.worker import Task

# How long a task runs. It is shorter while a worker has no units, so that some come back sooner.
_TASK_SECONDS = 0.4
_TASK_SECONDS_WHILE_ONE_IS_DRY = 0.03
_MOST_UNITS_IN_TASK = 512
_OLDEST_UNITS_IN_TASK = 8  # Shallowest units that a task gets besides, from a larger backlog.
_MOST_LOSSES = 4  # Deaths of workers that held a unit, after which the unit is given up.
_MOST_FALSE_STARTS = 3  # Deaths in a row without any unit, after which a worker is given up.


class _Member:
    def __init__(self, number: int, connection: Connection) -> None:
        self.number, self.connection = number, connection
        self.backlog: list[WorkUnit] = []  # Oldest first.
        self.task: Task | None = None
        self.is_ready = False
        self.false_starts = 0
        self.lost: list[WorkUnit] = []
        """The units of a task whose worker died. They are blamed only if its successor works."""

    def units(self) -> list[WorkUnit]:
        return [*self.backlog, *self.lost, *(self.task.units if self.task else ())]

    def __len__(self) -> int:
        return len(self.backlog) + len(self.lost) + len(self.task.units if self.task else ())


def _take_neglected(backlog: list[WorkUnit]) -> list[WorkUnit]:
    """Takes the shallowest units and a retry of each level, which an endless subtree would bury."""
    depths = [unit.depth for unit in backlog]
    indices = set(heapq.nsmallest(_OLDEST_UNITS_IN_TASK, range(len(depths)), depths.__getitem__))
    retries = [(unit.retry.level, index) for index, unit in enumerate(backlog) if unit.retry]
    indices.update(dict(reversed(retries)).values())
    return sorted(map(backlog.pop, sorted(indices, reverse=True)), key=attrgetter("depth"))


class Pool:
    def __init__(
        self,
        connections: Sequence[Connection],
        settings: Settings,
        stopper: Stopper,
        exchange: Exchange,
    ) -> None:
        self._members = list(starmap(_Member, enumerate(connections)))
        self._exchange, self._fuzz = exchange, settings.fuzz
        self._stranded: list[WorkUnit] = []
        self._order, self._random = ORDERS[settings.search], Random(settings.seed)
        self._stopper = stopper
        self._memory = MemoryWatch(resident_bytes() + coordinator_room(settings))
        self._is_crowded = False
        self._answers: SimpleQueue[tuple[_Member, PartialResult | Exception]] = SimpleQueue()
        self._losses: Counter[tuple[int, int]] = Counter()
        for member in self._members:
            self._greet(member)

    @property
    def size(self) -> int:
        """How many workers have not been given up."""
        return len(self._members)

    def is_ready(self) -> bool:
        return all(member.is_ready for member in self._members)

    def take_up(self, units: Sequence[WorkUnit]) -> None:
        for number, member in enumerate(self._members):
            member.backlog += units[number :: self.size]
        if not self._members:
            self._stranded += units

    def units(self) -> list[WorkUnit]:
        """All unexplored work units. A task in progress counts as not begun."""
        return self._stranded + [unit for member in self._members for unit in member.units()]

    def retries(self) -> list[Retry]:
        return [unit.retry for unit in self.units() if unit.retry]

    def __len__(self) -> int:
        return len(self._stranded) + sum(map(len, self._members))

    def advance(self, seconds: float, quota: float) -> PartialResult:
        """The next result, or an empty one after `seconds`."""
        self._deal(quota)
        try:
            member, answer = self._answers.get(timeout=min(seconds, self._stopper.seconds_left()))
        except Empty:
            return PartialResult()
        task, member.task = member.task, None
        assert task is not None
        if isinstance(answer, WorkerLost):
            self._recover(member, task)
            return PartialResult()
        if isinstance(answer, Exception):
            raise answer
        member.is_ready, member.false_starts = True, 0
        member.backlog += answer.left
        if answer.wants_seeds:
            self._exchange.wanting_seeds.add(member.number)
        answer.fatal = self._blame(member)
        if self._memory.is_high():
            self._relieve_memory(answer)
        answer.is_held_back = answer.paths >= quota
        self._deal(quota - answer.paths)
        return answer

    def _deal(self, quota: float) -> None:
        idle = [member for member in self._members if not member.task]
        for member in idle:
            if not member.backlog:
                self._steal_for(member)
        is_one_dry = any(not member.backlog for member in idle) or not self.is_ready()
        is_hurried = is_one_dry and self._fuzz != "only"
        seconds = _TASK_SECONDS_WHILE_ONE_IS_DRY if is_hurried else _TASK_SECONDS
        promised = sum(member.task.quota for member in self._members if member.task)
        spare = quota if quota == math.inf else quota - promised
        left = self._stopper.seconds_left()
        for member in idle:
            if member.backlog and spare > 0:
                share = spare if spare == math.inf else math.ceil(spare / self.size)
                spare -= 0 if spare == math.inf else share
                task = Task(self._choose(member), seconds, share, left, len(self), self._is_crowded)
                self._send(member, self._with_corpus(member, task))
            elif self._exchange.is_fuzzing and spare > 0 and len(self):
                self._send(
                    member, self._with_corpus(member, Task([], seconds, 0, left, fuzzes=True))
                )

    def _with_corpus(self, member: _Member, task: Task) -> Task:
        if self._fuzz == "off":
            return task
        samples = self._exchange.news_for(member.number)
        return task._replace(samples=samples, fuzz_allowance=self._exchange.allowance)

    def _steal_for(self, thief: _Member) -> None:
        """Steals every other unit of the longest backlog, so both get subtrees of all sizes."""
        victim = max(self._members, key=lambda member: len(member.backlog))
        if victim.task or len(victim.backlog) > 1:
            thief.backlog, victim.backlog = victim.backlog[::2], victim.backlog[1::2]

    def _choose(self, member: _Member) -> list[WorkUnit]:
        backlog, most = member.backlog, _MOST_UNITS_IN_TASK
        if self._losses and self._losses[backlog[-1].depth, backlog[-1].digest] > 1:
            return [backlog.pop()]  # Alone, to tell whether it is this one that kills workers.
        chosen = _take_neglected(backlog) if len(backlog) > most else []
        if self._order.batches == "oldest":
            chosen, member.backlog = chosen + backlog[:most], backlog[most:]
            return chosen
        if self._order.batches == "mixed" and len(backlog) > most:
            for newer in range(len(backlog) - most, len(backlog) - most // 2):
                older = self._random.randrange(newer + 1)
                backlog[newer], backlog[older] = backlog[older], backlog[newer]
        chosen += backlog[-most:]
        del backlog[-most:]
        return chosen

    def _relieve_memory(self, result: PartialResult) -> None:
        """Switches to depth first, and drops units only if that was not enough."""
        for member in self._members:
            member.backlog.sort(key=attrgetter("depth"))
            room = self._memory.room // self.size
            if self._is_crowded and (count := drop_half(member.backlog, room)):
                result.obstacles[DROPPED] += count
        self._order, self._is_crowded = DepthFirst, True
        self._memory.accept_current_size()

    def _greet(self, member: _Member) -> None:
        self._send(member, Task([], 0, 0, self._stopper.seconds_left(), number=member.number))

    def _send(self, member: _Member, task: Task) -> None:
        def drive() -> None:
            answer: PartialResult | Exception
            try:
                answer = member.connection.run(task)
            except Exception as error:
                answer = error
            self._answers.put((member, answer))

        member.task = task
        threading.Thread(target=drive, daemon=True).start()

    def _recover(self, member: _Member, task: Task) -> None:
        member.lost += task.units
        self._exchange.forget(member.number)
        member.false_starts += not task.units
        if member.false_starts < _MOST_FALSE_STARTS:
            self._greet(member)
        else:
            self._members.remove(member)
            self.take_up(member.units())

    def _blame(self, member: _Member) -> list[WorkUnit]:
        """Counts a loss against each unit of a dead task. Returns the units to give up."""
        fatal: list[WorkUnit] = []
        for unit in member.lost:
            self._losses[unit.depth, unit.digest] += 1
            is_fatal = self._losses[unit.depth, unit.digest] >= _MOST_LOSSES
            (fatal if is_fatal else member.backlog).append(unit)
        member.lost = []
        return fatal
