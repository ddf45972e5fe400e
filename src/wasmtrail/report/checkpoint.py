"""What `--resume` goes on from."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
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
_RUN = 64
_UNITS_AT_ONCE = 2000


def write_checkpoint(folder: ResultFolder, checkpoint: Checkpoint, tests_length: int) -> None:
    document = {
        "format": FORMAT,
        "tests_length": tests_length,
        "report": formats.report_to_json(checkpoint.report),
        "details": formats.details_to_json(checkpoint.details),
        "suspects": [formats.finding_to_json(each) for each in checkpoint.suspects],
    }
    # In pieces, between which a signal can be handled.
    units = [_packed(unit) if len(unit.model) > _RUN else unit for unit in checkpoint.units]
    pieces = (
        units[start : start + _UNITS_AT_ONCE] for start in range(0, len(units), _UNITS_AT_ONCE)
    )
    listed = b",".join([encode(piece).strip()[1:-1] for piece in pieces])
    folder.write_atomically(_FILE, b'%s,"units":[%s]}\n' % (encode(document).strip()[:-1], listed))


def read_checkpoint(folder: ResultFolder, path: str) -> tuple[Checkpoint | None, int]:
    """Also the length of tests.jsonl at that moment. None if the search had not begun."""
    if folder.read(_FILE) is None:
        if not (folder.read("tests.jsonl") or folder.read("report.json")):
            return None, 0
        raise InputError(path, "it has no checkpoint to resume from; remove it and start again")
    return folder.document(_FILE, _checkpoint_from_json)


def _checkpoint_from_json(data: Json) -> tuple[Checkpoint, int]:
    check_format(data)
    checkpoint = Checkpoint(
        formats.report_from_json(data["report"]),
        formats.details_from_json(data["details"]),
        as_tuple(_unit_from_json, data["units"]),
        as_tuple(formats.finding_from_json, data.get("suspects", [])),
    )
    return checkpoint, as_count(data["tests_length"])


def _packed(unit: Unit) -> tuple[object, ...]:
    """Most numbers of a long model are bytes, which are far quicker to write in hexadecimal."""
    items: list[int | str] = []
    for start in range(0, len(unit.model), 8 * _RUN):
        numbers = unit.model[start : start + 8 * _RUN]
        try:
            items.append(bytes(numbers).hex())
        except ValueError:
            items += numbers
    return items, *unit[1:]


def _numbers(item: Any) -> Iterable[int]:
    return bytes.fromhex(item) if isinstance(item, str) else (as_count(item),)


def _unit_from_json(data: Any) -> Unit:
    model, depth, digest, setback = data
    numbers = list(chain.from_iterable(as_tuple(_numbers, model)))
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
