"""What `--resume` goes on from."""

from __future__ import annotations

from typing import Any

from wasmtrail.errors import InputError
from wasmtrail.exploration.frontier import Setback, Unit
from wasmtrail.exploration.tally import Checkpoint
from wasmtrail.host.guest import Site
from wasmtrail.report import formats
from wasmtrail.report.documents import Json, as_count, as_optional, as_tuple, check_format, encode
from wasmtrail.report.folder import ResultFolder
from wasmtrail.results import FORMAT

_FILE = "state/checkpoint.json"


def write_checkpoint(folder: ResultFolder, checkpoint: Checkpoint, tests_length: int) -> None:
    document = {
        "format": FORMAT,
        "tests_length": tests_length,
        "report": formats.report_to_json(checkpoint.report),
        "details": formats.details_to_json(checkpoint.details),
        "units": checkpoint.units,
    }
    folder.write_atomically(_FILE, encode(document))


def read_checkpoint(folder: ResultFolder, path: str) -> tuple[Checkpoint, int]:
    """Also the length of tests.jsonl at that moment."""
    if folder.read(_FILE) is None:
        raise InputError(path, "it has no checkpoint to resume from; remove it and start again")
    return folder.document(_FILE, _checkpoint_from_json)


def _checkpoint_from_json(data: Json) -> tuple[Checkpoint, int]:
    check_format(data)
    checkpoint = Checkpoint(
        formats.report_from_json(data["report"]),
        formats.details_from_json(data["details"]),
        as_tuple(_unit_from_json, data["units"]),
    )
    return checkpoint, as_count(data["tests_length"])


def _unit_from_json(data: Any) -> Unit:
    model, depth, digest, setback = data
    numbers = list(as_tuple(as_count, model))
    if as_count(depth) >> 32:
        raise ValueError("a depth is out of range")
    return Unit(
        numbers, as_count(depth), as_count(digest), as_optional(_setback_from_json, setback)
    )


def _setback_from_json(data: Any) -> Setback:
    cause, count, stack = data
    if cause not in ("run", "query"):
        raise ValueError("a setback is caused by a run or a query")
    return Setback(cause, as_count(count), tuple(Site(*as_tuple(as_count, each)) for each in stack))
