"""What goes down to the coordinator, once, and what comes up from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wasmtrail.results import Details, Finding, Progress, Report, Test
from wasmtrail.search.job import Job
from wasmtrail.search.samples import Corpus
from wasmtrail.search.seed_supply import StoredSeed
from wasmtrail.search.series import Series
from wasmtrail.search.totals import Checkpoint


class Request(NamedTuple):
    job: Job
    seeds: Sequence[StoredSeed] = ()
    earlier: Checkpoint | None = None
    """What to go on from. Without it, the whole tree is explored."""
    max_paths: int | None = None
    fail_fast: bool = False
    jobs: int | None = None
    cluster: str | None = None


class Update(NamedTuple):
    """What has happened since the last one."""

    tests: Sequence[Test | Series]
    lines: bytes
    """More tests, as they are stored."""
    findings: Sequence[Finding]
    notices: Sequence[str]
    progress: Progress
    checkpoint: Callable[[], Checkpoint]
    """Costly, so made only on demand. It agrees with the tests up to this update."""
    corpus: Corpus
    result: tuple[Report, Details] | None = None
    """In the last update."""
