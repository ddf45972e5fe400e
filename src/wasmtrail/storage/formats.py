"""Results to JSON and back, as `docs/formats.md` describes them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import get_args

from wasmtrail.results import (
    FORMAT,
    Confirmer,
    Decision,
    Details,
    Finder,
    Finding,
    Frame,
    FunctionCoverage,
    FuzzCounts,
    Gap,
    Input,
    Outcome,
    Progress,
    Reach,
    Report,
    Seconds,
    SnapshotCounts,
    Stats,
    Test,
    Trail,
    Value,
)
from wasmtrail.storage.documents import (
    Json,
    as_count,
    as_flag,
    as_integer,
    as_optional,
    as_seconds,
    as_text,
    as_tuple,
    check_format,
    encode,
    expect,
    reading,
    store_optional_text,
    store_text,
)
from wasmtrail.storage.lines import exact_text, test_to_line

_SIZES = {"i32": 4, "i64": 8, "f32": 4, "f64": 8, "v128": 16}
_SIZES |= dict.fromkeys(("funcref", "externref", "anyref", "exnref"), 4)
_CONFIRMERS: dict[str, Confirmer] = {name: name for name in get_args(Confirmer)}
_FINDERS: dict[str, Finder] = {name: name for name in get_args(Finder)}
_MOST_INPUTS_INDENTED = 10_000
_TIMES = ("total", "compile", "execute", "solve")
_SNAPSHOTS = ("taken", "resumed", "evicted")
_COVERAGE = ("index", "instructions", "instructions_covered", "branches", "branches_covered")
_PROGRESS = ("paths", "frontier", "findings", "instructions_covered", "instructions")
_FUZZ_PROGRESS = ("executions", "instructions_fuzzed")


def report_to_json(report: Report) -> Json:
    return {
        "format": FORMAT,
        "verdict": report.verdict,
        "complete": report.complete,
        "incomplete": [_gap_to_json(gap) for gap in report.incomplete],
        "paths": report.paths,
        "findings": [finding_to_json(finding) for finding in report.findings],
        "stats": _stats_to_json(report.stats),
        "module": store_text(report.module),
        "entry": store_optional_text(report.entry),
        "compared": store_optional_text(report.compared),
        "symbolic": report.symbolic,
        "assumptions": [store_text(each) for each in report.assumptions],
        "unread_inputs": [store_text(each) for each in report.unread_inputs],
        "checks": None if report.checks is None else list(report.checks),
        "unchecked": [store_text(each) for each in report.unchecked],
        "reach": report.reach and _reach_to_json(report.reach),
        "coverage": [_coverage_to_json(each) for each in report.coverage],
    }


def encode_report(report: Report) -> bytes:
    """Indented, unless it is huge: Python indents only a few thousand inputs in a blink."""
    inputs = sum(len(finding.inputs) for finding in report.findings)
    return encode(report_to_json(report), indent=2 if inputs <= _MOST_INPUTS_INDENTED else None)


def report_from_json(data: Json) -> Report:
    with reading("report.json"):
        check_format(data)
        report = Report(
            findings=as_tuple(finding_from_json, data["findings"]),
            incomplete=as_tuple(_gap_from_json, data["incomplete"]),
            paths=as_count(data["paths"]),
            stats=_stats_from_json(data["stats"]),
            module=as_text(data["module"]),
            entry=as_optional(as_text, data["entry"]),
            compared=as_optional(as_text, data.get("compared")),
            symbolic=as_flag(data["symbolic"]),
            assumptions=as_tuple(as_text, data["assumptions"]),
            coverage=as_tuple(_coverage_from_json, data["coverage"]),
            unread_inputs=as_tuple(as_text, data.get("unread_inputs", [])),
            checks=as_optional(lambda names: as_tuple(as_text, names), data.get("checks")),
            unchecked=as_tuple(as_text, data.get("unchecked", [])),
            reach=as_optional(_reach_from_json, data.get("reach")),
        )
        if (data["verdict"], data["complete"]) != (report.verdict, report.complete):
            raise ValueError("the verdict does not follow from the findings and the gaps")
        return report


def finding_to_json(finding: Finding) -> Json:
    return {
        "kind": finding.kind,
        "message": store_text(finding.message),
        "paths": finding.paths,
        "confirmed_by": finding.confirmed_by,
        "found_by": finding.found_by,
        "inputs": [_input_to_json(each) for each in finding.inputs],
        "stack": [frame_to_json(frame) for frame in finding.stack],
        "place": finding.place and frame_to_json(finding.place),
        "allocated_at": [frame_to_json(frame) for frame in finding.allocated_at],
        "freed_at": [frame_to_json(frame) for frame in finding.freed_at],
        "stdout": store_text(finding.stdout.decode(errors="surrogateescape")),
        "stderr": store_text(finding.stderr.decode(errors="surrogateescape")),
        "answers": [value_to_json(value) for value in finding.answers],
    }


def finding_from_json(data: Json) -> Finding:
    if data["confirmed_by"] not in _CONFIRMERS:
        raise ValueError(f"a finding is confirmed by one of {', '.join(_CONFIRMERS)}")
    if (finder := data.get("found_by", "solver")) not in _FINDERS:
        raise ValueError(f"a finding is found by one of {', '.join(_FINDERS)}")
    return Finding(
        kind=expect(str, data["kind"]),
        message=as_text(data["message"]),
        inputs=as_tuple(_input_from_json, data["inputs"]),
        stack=as_tuple(frame_from_json, data["stack"]),
        place=as_optional(frame_from_json, data["place"]),
        paths=as_count(data["paths"]),
        confirmed_by=_CONFIRMERS[data["confirmed_by"]],
        allocated_at=as_tuple(frame_from_json, data["allocated_at"]),
        freed_at=as_tuple(frame_from_json, data["freed_at"]),
        stdout=as_text(data["stdout"]).encode(errors="surrogateescape"),
        stderr=as_text(data["stderr"]).encode(errors="surrogateescape"),
        answers=as_tuple(value_from_json, data["answers"]),
        found_by=_FINDERS[finder],
    )


def _gap_to_json(gap: Gap) -> Json:
    data = {"reason": gap.reason, "message": store_text(gap.message), "count": gap.count}
    return {**data, "location": gap.location and frame_to_json(gap.location)}


def _gap_from_json(data: Json) -> Gap:
    reason, message = expect(str, data["reason"]), as_text(data["message"])
    location = as_optional(frame_from_json, data["location"])
    return Gap(reason, message, as_count(data["count"]), location)


def _stats_to_json(stats: Stats) -> Json:
    return {
        "seconds": _pick(stats.seconds, _TIMES),
        "queries": stats.queries,
        "restarts": stats.restarts,
        "snapshots": _pick(stats.snapshots, _SNAPSHOTS),
        "instructions": stats.instructions,
        "rejected": stats.rejected,
        "solver_layers": dict(stats.solver_layers),
        "workers": stats.workers,
        "fuzz": _pick(stats.fuzz, ("executions", "seconds", "corpus")),
    }


def _stats_from_json(data: Json) -> Stats:
    layers = expect(dict, data["solver_layers"])
    return Stats(
        seconds=Seconds(*(as_seconds(data["seconds"][name]) for name in _TIMES)),
        queries=as_count(data["queries"]),
        restarts=as_count(data["restarts"]),
        snapshots=SnapshotCounts(*_counts(data["snapshots"], _SNAPSHOTS)),
        instructions=as_count(data["instructions"]),
        rejected=as_count(data["rejected"]),
        solver_layers={name: as_count(count) for name, count in layers.items()},
        workers=as_count(data["workers"]),
        fuzz=as_optional(_fuzz_counts_from_json, data.get("fuzz")) or FuzzCounts(),
    )


def details_to_json(details: Details) -> Json:
    return {
        "format": FORMAT,
        "executed": sorted(details.executed),
        "arms": [[offset, list(taken)] for offset, taken in details.arms.items()],
        "timeline": [
            _pick(sample, ("seconds", *_PROGRESS, *_FUZZ_PROGRESS)) for sample in details.timeline
        ],
        "trails": [
            {
                "decisions": [
                    [store_text(each.condition), each.offset, each.resumed]
                    for each in trail.decisions
                ],
                "test": json.loads(test_to_line(trail.test)),
                "omitted": trail.omitted,
            }
            for trail in details.trails
        ],
    }


def details_from_json(data: Json) -> Details:
    with reading("details.json"):
        check_format(data)
        return Details(
            executed=frozenset(as_tuple(as_count, data["executed"])),
            arms={as_count(offset): as_tuple(as_flag, taken) for offset, taken in data["arms"]},
            timeline=as_tuple(_progress_from_json, data["timeline"]),
            trails=as_tuple(_trail_from_json, data["trails"]),
        )


def sources_to_json(texts: Mapping[str, str], directory: str) -> Json:
    pairs = [[store_text(name), store_text(text)] for name, text in texts.items()]
    return {"format": FORMAT, "directory": store_text(directory), "texts": pairs}


def sources_from_json(data: Json) -> tuple[dict[str, str], str]:
    check_format(data)
    texts = {as_text(name): as_text(text) for name, text in data["texts"]}
    return texts, as_text(data["directory"])


def test_from_line(line: str | bytes, file: str = "tests.jsonl", number: int = 0) -> Test:
    with reading(file, f"{number + 1}:1"):
        return _test_from_json(json.loads(line))


def value_to_json(value: Value) -> Json:
    return {"type": value.type, "value": exact_text(value), "hex": value.hex}


def value_from_json(data: Json) -> Value:
    kind, bits = expect(str, data["type"]), bytes.fromhex(data["hex"])
    if kind == "bytes":
        return Value(kind, bits)
    if len(bits) != _SIZES.get(kind):
        raise ValueError(f"{len(bits)} bytes are not a value of type {kind[:20]!r}")
    return Value(kind, bits[::-1])


def frame_to_json(frame: Frame) -> Json:
    return {
        "function": store_text(frame.function),
        "offset": frame.offset,
        "file": store_optional_text(frame.file),
        "line": frame.line,
        "column": frame.column,
    }


def frame_from_json(data: Json) -> Frame:
    line, column = (as_optional(as_count, data[name]) for name in ("line", "column"))
    file = as_optional(as_text, data["file"])
    return Frame(as_text(data["function"]), as_count(data["offset"]), file, line, column)


def _input_to_json(each: Input) -> Json:
    return {"name": store_text(each.name), **value_to_json(each)}


def _input_from_json(data: Json) -> Input:
    value = value_from_json(data)
    return Input(value.type, value.data, as_text(data["name"]))


def _test_from_json(data: Json) -> Test:
    ending = expect(dict, data["outcome"])
    values = as_tuple(value_from_json, ending.get("values", []))
    return Test(
        as_tuple(_input_from_json, data["inputs"]),
        Outcome(expect(str, ending["kind"]), values, as_optional(as_integer, ending.get("code"))),
        expect(str, data["path"]),
        as_tuple(value_from_json, data.get("answers", [])),
    )


def _trail_from_json(data: Json) -> Trail:
    decisions = tuple(
        Decision(as_text(condition), as_count(offset), as_flag(resumed))
        for condition, offset, resumed in data["decisions"]
    )
    return Trail(decisions, _test_from_json(data["test"]), as_count(data["omitted"]))


def _progress_from_json(data: Json) -> Progress:
    fuzzing = [as_count(expect(dict, data).get(name, 0)) for name in _FUZZ_PROGRESS]
    return Progress(as_seconds(data["seconds"]), *_counts(data, _PROGRESS), *fuzzing)


def _fuzz_counts_from_json(data: Json) -> FuzzCounts:
    executions, corpus = _counts(data, ("executions", "corpus"))
    return FuzzCounts(executions, as_seconds(data["seconds"]), corpus)


def _reach_to_json(reach: Reach) -> Json:
    names = [store_text(each) for each in reach.never_ran]
    return {**_pick(reach, ("unit", "covered", "total")), "never_ran": names}


def _reach_from_json(data: Json) -> Reach:
    covered, total = _counts(data, ("covered", "total"))
    if data["unit"] not in ("lines", "instructions") or not total or covered > total:
        raise ValueError("the code that was reached is a share of the lines or the instructions")
    return Reach(data["unit"], covered, total, as_tuple(as_text, data["never_ran"]))


def _coverage_to_json(each: FunctionCoverage) -> Json:
    module = {} if each.module is None else {"module": store_text(each.module)}
    return {"function": store_text(each.function), **_pick(each, _COVERAGE), **module}


def _coverage_from_json(data: Json) -> FunctionCoverage:
    counts = {name: as_count(data[name]) for name in _COVERAGE}
    module = as_optional(as_text, data.get("module"))
    return FunctionCoverage(as_text(data["function"]), module=module, **counts)


def _pick(record: object, names: tuple[str, ...]) -> Json:
    return {name: getattr(record, name) for name in names}


def _counts(data: Json, names: tuple[str, ...]) -> list[int]:
    return [as_count(data[name]) for name in names]
