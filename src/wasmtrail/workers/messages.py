"""The request that the API sends to the coordinator, and the updates that come back."""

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
    """The checkpoint to resume. Without one, the whole tree is explored."""
    max_paths: int | None = None
    fail_fast: bool = False
    jobs: int | None = None
    cluster: str | None = None


class Update(NamedTuple):
    """What has happened since the previous update."""

    tests: Sequence[Test | Series]
    lines: bytes
    """Further tests, already serialised as lines of `tests.jsonl`."""
    findings: Sequence[Finding]
    notices: Sequence[str]
    progress: Progress
    checkpoint: Callable[[], Checkpoint]
    """Makes a checkpoint, which is costly. It agrees with the tests up to this update."""
    corpus: Corpus
    result: tuple[Report, Details] | None = None
    """The final result. Only the last update has it."""
