"""Groups failing paths by kind and place, and admits a group only once it has been reproduced."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from time import monotonic

from wasmtrail.exploration.confirmation import Rerun, Rerunner
from wasmtrail.exploration.harvest import Failing
from wasmtrail.exploration.job import Job
from wasmtrail.exploration.places import Places
from wasmtrail.exploration.stopper import Stopper
from wasmtrail.results import Finding, Frame, Gap

_MOST_ATTEMPTS = 3
# What was found just before a stop still gets this long to be confirmed.
_GRACE_SECONDS = 0.6
_LEAST_REPLAY_SECONDS = 30.0


@dataclass
class _Doubt:
    gap: Gap
    attempts: int = 0
    paths: int = 0


class Findings:
    def __init__(
        self, job: Job, places: Places, stopper: Stopper, earlier: Iterable[Finding]
    ) -> None:
        self._places, self._stopper = places, stopper
        self._rerunner = Rerunner(job)
        self._confirmed = {_key(finding.kind, finding.place): finding for finding in earlier}
        self._doubts: dict[object, _Doubt] = {}

    def __len__(self) -> int:
        return len(self._confirmed)

    def confirmed(self) -> tuple[Finding, ...]:
        return tuple(self._confirmed.values())

    def gaps(self) -> list[Gap]:
        return [replace(doubt.gap, count=doubt.paths) for doubt in self._doubts.values()]

    def add(self, failing: Failing) -> Finding | None:
        """The finding, if it is a new one."""
        fault, test, places = failing.fault, failing.test, self._places
        place = places.users_place(fault.stack)
        key = _key(fault.kind, place)
        if known := self._confirmed.get(key):
            self._confirmed[key] = replace(known, paths=known.paths + failing.paths)
            return None

        doubt = self._doubts.setdefault(key, _Doubt(Gap("unconfirmed", "", location=place)))
        doubt.paths += failing.paths
        doubt.attempts += 1
        if doubt.attempts > _MOST_ATTEMPTS:
            return None
        rerun = self._rerun(failing)
        if rerun.outcome.kind != fault.kind:
            message = f"a path ended in {fault.kind}, but its replay in {rerun.outcome.kind}"
            doubt.gap = replace(doubt.gap, message=message)
            return None

        del self._doubts[key]
        finding = self._confirmed[key] = Finding(
            kind=fault.kind,
            message=rerun.last_words or fault.message,
            inputs=test.inputs,
            stack=places.frames(fault.stack),
            place=place,
            paths=doubt.paths,
            confirmed_by=rerun.by,
            allocated_at=places.frames(fault.allocated_at),
            freed_at=places.frames(fault.freed_at),
            stdout=rerun.stdout,
            stderr=rerun.stderr,
            answers=test.answers,
        )
        return finding

    def _rerun(self, failing: Failing) -> Rerun:
        stopper, test = self._stopper, failing.test
        seconds = min(
            max(_LEAST_REPLAY_SECONDS, 1000 * stopper.elapsed()),
            max(stopper.deadline + _GRACE_SECONDS - monotonic(), 0.01),
        )
        return self._rerunner.run(
            failing.fault.kind,
            test.inputs,
            test.answers,
            seconds,
            lambda: monotonic() > stopper.deadline + _GRACE_SECONDS,
        )


def _key(kind: str, place: Frame | None) -> object:
    """An optimiser may copy one place in the source to many in the module."""
    if place and place.line:
        return kind, place.file, place.line, place.column
    return kind, place
