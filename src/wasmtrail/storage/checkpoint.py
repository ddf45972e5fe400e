"""What `--resume` goes on from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from wasmtrail.errors import InputError
from wasmtrail.guest import Site
from wasmtrail.results import FORMAT
from wasmtrail.runtime import check_patch
from wasmtrail.search.inheritance import Inherited
from wasmtrail.search.totals import Checkpoint
from wasmtrail.search.units import Retry, WorkUnit
from wasmtrail.storage import formats
from wasmtrail.storage.corpus import sample_from_json, sample_to_json
from wasmtrail.storage.documents import (
    Json,
    as_count,
    as_flag,
    as_optional,
    as_tuple,
    check_format,
    encode,
    expect,
)
from wasmtrail.storage.folder import ResultFolder
from wasmtrail.version import fingerprint

_FILE = "state/checkpoint.json"
_UNITS_AT_ONCE = 2000
_WHOLE_TREE = WorkUnit((), b"", 0, 0)


class _PatchTable(dict[bytes, int]):
    """Numbers the shared patches as they are first looked up."""

    def __missing__(self, patch: bytes) -> int:
        number = self[patch] = len(self)
        return number


def write_checkpoint(folder: ResultFolder, checkpoint: Checkpoint, tests_length: int) -> None:
    document = {
        "format": FORMAT,
        "fingerprint": fingerprint(),
        "tests_length": tests_length,
        "report": formats.report_to_json(checkpoint.report),
        "details": formats.details_to_json(checkpoint.details),
        "suspects": [formats.finding_to_json(each) for each in checkpoint.suspects],
        "inherited": {"paths": checkpoint.inherited.paths, "studied": checkpoint.inherited.studied},
        "corpus": [[sample_to_json(each), covers] for each, covers in checkpoint.corpus.items()],
        "ended_harnesses": list(checkpoint.ended_harnesses),
    }
    units, table = checkpoint.units, _PatchTable()
    # In pieces, between which a signal can be handled.
    pieces = (
        [_unit_to_json(table, unit) for unit in units[start : start + _UNITS_AT_ONCE]]
        for start in range(0, len(units), _UNITS_AT_ONCE)
    )
    listed = b",".join([encode(piece).strip()[1:-1] for piece in pieces])
    document["patches"] = [patch.hex() for patch in table]
    folder.write_atomically(_FILE, b'%s,"units":[%s]}\n' % (encode(document).strip()[:-1], listed))


def read_checkpoint(folder: ResultFolder, path: str) -> tuple[Checkpoint | None, int]:
    """Also the length of tests.jsonl at that moment. None if the search had not begun."""
    if folder.read(_FILE) is None:
        if not (folder.read("tests.jsonl") or folder.read("report.json")):
            return None, 0
        raise InputError(path, "it has no checkpoint to resume from; remove it and start again")
    return folder.document(_FILE, partial(_checkpoint_from_json, folder))


def _checkpoint_from_json(folder: ResultFolder, data: Json) -> tuple[Checkpoint, int]:
    check_format(data)
    patches = as_tuple(_patch_from_json, data["patches"])
    checkpoint = Checkpoint(
        formats.report_from_json(data["report"]),
        formats.details_from_json(data["details"]),
        as_tuple(partial(_unit_from_json, patches), data["units"]),
        as_tuple(formats.finding_from_json, data["suspects"]),
        corpus={sample_from_json(each): as_flag(covers) for each, covers in data.get("corpus", [])},
        ended_harnesses=as_tuple(partial(expect, str), data.get("ended_harnesses", [])),
    )
    if data.get("fingerprint") == fingerprint():
        inherited = _inherited_from_json(data["inherited"])
    else:
        checkpoint, inherited = _from_the_root(checkpoint), Inherited(studied=0)
    if inherited.studied is not None:
        inherited = inherited._replace(rest=folder.tests(inherited.studied))
    return checkpoint._replace(inherited=inherited), as_count(data["tests_length"])


def _from_the_root(checkpoint: Checkpoint) -> Checkpoint:
    """Gaps and rejected runs have no tests to know them by, so they are counted afresh."""
    report = checkpoint.report
    report = replace(report, incomplete=(), stats=replace(report.stats, rejected=0))
    return checkpoint._replace(report=report, units=[_WHOLE_TREE])


def _inherited_from_json(data: Json) -> Inherited:
    paths = {path: expect(str, kind) for path, kind in expect(dict, data["paths"]).items()}
    return Inherited(paths, as_optional(as_count, data["studied"]))


def _unit_to_json(table: _PatchTable, unit: WorkUnit) -> tuple[object, ...]:
    shared, changes, depth, digest, retry = unit
    return shared and [table[patch] for patch in shared], changes.hex(), depth, digest, retry


def _patch_from_json(data: Any) -> bytes:
    patch = bytes.fromhex(expect(str, data))
    check_patch(patch)
    return patch


def _unit_from_json(patches: Sequence[bytes], data: Any) -> WorkUnit:
    indices, changes, depth, digest, retry = data
    if as_count(depth) >> 32:
        raise ValueError("a depth is out of range")
    shared = tuple([patches[as_count(at)] for at in expect(list, indices)])
    held_back = as_optional(_retry_from_json, retry)
    return WorkUnit(shared, _patch_from_json(changes), depth, as_count(digest), held_back)


def _retry_from_json(data: Any) -> Retry:
    cause, count, stack = data
    if cause not in ("run", "query"):
        raise ValueError("a retry is caused by a run or a query")
    return Retry(cause, as_count(count), tuple(Site(*as_tuple(as_count, each)) for each in stack))
