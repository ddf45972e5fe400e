"""Groups failing paths by kind and place, and admits a group only once it has been reproduced.

A replay may take far longer than the run did, so it has a thread, and the search goes on.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import TYPE_CHECKING

from wasmtrail.catalog.finding_kinds import FINDING_KINDS
from wasmtrail.results import Finding, Frame
from wasmtrail.search.findings.confirmation import Rerun, Rerunner
from wasmtrail.search.findings.places import Places
from wasmtrail.search.job import Job
from wasmtrail.search.memory import room_for_reruns
from wasmtrail.search.partial_result import Failing

if TYPE_CHECKING:
    from wasmtrail.replay.thread import Task

_HIT_BY_WILD_INDICES = [kind.name for kind in FINDING_KINDS if kind.is_hit_by_wild_index]
_MOST_ATTEMPTS = 3  # Different inputs to replay for one suspect.
_MOST_REPLAYS_AT_ONCE = 8  # Each replay has a thread.
_USUAL_STACK = 8 << 20  # Bytes of stack for a replay's thread.
# A replay in Wasmtime gets this long, plus so many seconds for each second searched so far. One
# that takes longer has left the expected path.
_LEAST_REPLAY_SECONDS = 60.0
_REPLAY_SECONDS_PER_SECOND = 100


@dataclass
class _Suspect:
    finding: Finding
    untried: list[Finding] = field(default_factory=list)
    """Other paths that end in the same way."""
    attempts: int = 0
    replay: Task[Rerun] | None = None
    refutation: str | None = None
    """How the last replay ended instead. None while one is due or running."""
    advice: str = ""
    memory_size: int = 0


class Findings:
    def __init__(
        self, job: Job, places: Places, confirmed: Iterable[Finding], suspects: Iterable[Finding]
    ) -> None:
        self._places = places
        self._rerunner = Rerunner(job)
        self._room = room_for_reruns(job.settings.max_memory)
        self._confirmed = {_key(each.kind, each.place): each for each in confirmed}
        self._suspects = {_key(each.kind, each.place): _Suspect(each) for each in suspects}
        self._is_closed = threading.Event()

    def __len__(self) -> int:
        return len(self._confirmed)

    def confirmed(self) -> tuple[Finding, ...]:
        return tuple(self._confirmed.values())

    def suspects(self) -> list[tuple[Finding, str | None]]:
        """Each unconfirmed finding, with how its replay ended instead, or None if not yet."""
        return [(each.finding, each.refutation) for each in self._suspects.values()]

    def is_replaying(self) -> bool:
        return any(each.refutation is None for each in self._suspects.values())

    def add(self, failing: Failing) -> bool:
        """Adds failing paths. Returns whether they are the first of their kind and place."""
        fault, test, places = failing.fault, failing.test, self._places
        place = places.users_place(fault.stack)
        key = _key(fault.kind, place)
        if fault.is_wild and fault.kind in _HIT_BY_WILD_INDICES and self._absorbs(failing, place):
            return False
        if known := self._confirmed.get(key):
            self._confirmed[key] = replace(known, paths=known.paths + failing.paths)
            return False
        finding = Finding(
            kind=fault.kind,
            message=fault.message + fault.advice,
            inputs=test.inputs,
            stack=places.frames(fault.stack),
            place=place,
            # A path may have been counted under another place.
            paths=max(failing.paths, 1 if test.path else 0),
            confirmed_by="wasmtime",
            answers=test.answers,
            found_by=failing.found_by,
        )
        if not (suspect := self._suspects.get(key)):
            self._suspects[key] = _Suspect(
                finding, advice=fault.advice, memory_size=fault.memory_size
            )
            return True
        suspect.finding = replace(suspect.finding, paths=suspect.finding.paths + failing.paths)
        if suspect.attempts + len(suspect.untried) < _MOST_ATTEMPTS:
            suspect.untried.append(finding)
            _try_another(suspect)
        return False

    def confirm(self, seconds: float, searched_seconds: float) -> list[Finding]:
        """Starts the replays that are due, waits up to `seconds`, and returns new findings."""
        until, new = monotonic() + seconds, []
        due = [item for item in self._suspects.items() if item[1].refutation is None]
        for key, suspect in due[:_MOST_REPLAYS_AT_ONCE]:
            taken = sum(each.memory_size for _, each in due if each.replay)
            if not suspect.replay and taken and taken + suspect.memory_size > self._room:
                continue
            suspect.replay = suspect.replay or self._start(suspect, searched_seconds)
            if not suspect.replay.wait(max(until - monotonic(), 0)):
                continue
            rerun, suspect.replay = suspect.replay.result(), None
            suspect.attempts += 1
            if rerun.outcome.kind != suspect.finding.kind:
                suspect.refutation = rerun.outcome.kind
                _try_another(suspect)
                continue
            del self._suspects[key]
            self._confirmed[key] = replace(
                suspect.finding,
                message=rerun.last_words + suspect.advice
                if rerun.last_words
                else suspect.finding.message,
                confirmed_by=rerun.by,
                allocated_at=self._places.frames(rerun.allocated_at),
                freed_at=self._places.frames(rerun.freed_at),
                stdout=rerun.stdout,
                stderr=rerun.stderr,
            )
            new.append(self._confirmed[key])
        return new

    def close(self) -> None:
        self._is_closed.set()

    def _absorbs(self, failing: Failing, place: Frame | None) -> bool:
        """Counts a wild index under a known finding at the same place, if there is one. One bad
        index is one finding, whatever objects it can hit."""
        for kind in _HIT_BY_WILD_INDICES:
            key = _key(kind, place)
            if known := self._confirmed.get(key):
                self._confirmed[key] = replace(known, paths=known.paths + failing.paths)
                return True
            if (suspect := self._suspects.get(key)) and suspect.refutation is None:
                paths = suspect.finding.paths + failing.paths
                suspect.finding = replace(suspect.finding, paths=paths)
                return True
        return False

    def _start(self, suspect: _Suspect, searched_seconds: float) -> Task[Rerun]:
        from wasmtrail.replay.thread import Task

        seconds = _LEAST_REPLAY_SECONDS + _REPLAY_SECONDS_PER_SECOND * searched_seconds
        finding, should_stop = suspect.finding, self._is_closed.is_set
        given = finding.kind, finding.inputs, finding.answers
        # Our engines clear fresh memory without touching it, and Wasmtime may touch it all.
        if suspect.memory_size > self._room:
            task = Task(lambda: self._rerunner.run_with_checks(*given, should_stop), _USUAL_STACK)
        else:
            task = Task(lambda: self._rerunner.run(*given, seconds, should_stop), _USUAL_STACK)
        task.start()
        return task


def _try_another(suspect: _Suspect) -> None:
    if suspect.refutation and suspect.untried:
        suspect.finding = replace(suspect.untried.pop(), paths=suspect.finding.paths)
        suspect.refutation = None


def _key(kind: str, place: Frame | None) -> object:
    """A finding's identity. It uses the source line, which a compiler may have duplicated."""
    if place and place.line:
        return kind, place.file, place.line, place.column
    return kind, place
