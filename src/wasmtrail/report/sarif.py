"""The report in SARIF 2.1.0, for code scanning."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from hashlib import sha256
from urllib.parse import quote

from wasmtrail.catalog.finding_kinds import kind_named
from wasmtrail.report import wording
from wasmtrail.report.listing import Listing
from wasmtrail.report.wording import escape
from wasmtrail.results import Finding, Frame, Gap, Report
from wasmtrail.storage.documents import Json
from wasmtrail.version import VERSION

_SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
)
_MOST_FRAMES = 100
_EVIDENCE = "wasmtrail found inputs on which this happens, and confirmed it by running them again."
_HELP = (
    "The message gives the inputs and the number of the finding. To see it fail, run"
    " `wasmtrail replay DIR --finding NUMBER` on the folder of results, whose report.html also has"
    " the call stack and the output. If the program never gets such inputs, rule them out with an"
    " assumption in the harness."
)


def render_sarif(report: Report, listing: Listing) -> Json:
    kinds = list(dict.fromkeys(finding.kind for finding in report.findings))
    writer = _Writer(report, listing)
    driver = {"name": "wasmtrail", "version": VERSION, "rules": [*map(_rule, kinds)]}
    notifications = [writer.notification(gap) for gap in report.incomplete]
    notifications += [_notice("warning", text) for text in wording.warnings(report)]
    notifications += [_notice("note", f"Assumed: {text}") for text in report.assumptions]
    run = {
        "tool": {"driver": driver},
        "invocations": [{"executionSuccessful": True, "toolExecutionNotifications": notifications}],
        "columnKind": "unicodeCodePoints",
        "results": [
            {"ruleIndex": kinds.index(finding.kind), **writer.result(finding, number)}
            for number, finding in enumerate(report.findings)
        ],
        "properties": {
            "verdict": report.verdict,
            "complete": report.complete,
            "paths": report.paths,
        },
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


class _Writer:
    def __init__(self, report: Report, listing: Listing) -> None:
        self._module, self._listing = report.module, listing
        self._fingerprints: Counter[str] = Counter()

    def result(self, finding: Finding, number: int) -> Json:
        text = f"{finding.kind}: {finding.message}"
        if finding.inputs:
            text += f". Inputs: {wording.inputs_text(finding.inputs, 1000)}"
        text += f". Finding {number}"
        if finding.place and not self._listing.placed(finding.place).line:
            text += f", at offset {finding.place.offset:#x} in {finding.place.function}"
        stacks = {
            "Call stack": finding.stack,
            "The block was allocated here": finding.allocated_at,
            "The block was freed here": finding.freed_at,
        }
        return {
            "ruleId": escape(finding.kind),
            "level": "error",
            "message": _message(text),
            "locations": [self._location(finding.place)],
            "partialFingerprints": {"primaryLocationLineHash": self._fingerprint(finding)},
            "codeFlows": [self._flow(finding.stack)] if finding.stack else [],
            "stacks": [
                {
                    "message": _message(title),
                    "frames": [{"location": self._location(each)} for each in stack[:_MOST_FRAMES]],
                }
                for title, stack in stacks.items()
                if stack
            ],
            "properties": {
                "finding": number,
                "paths": finding.paths,
                "confirmedBy": finding.confirmed_by,
            },
        }

    def notification(self, gap: Gap) -> Json:
        notice = _notice("warning", f"Left unexplored ({gap.reason}, {gap.count}): {gap.message}")
        return {**notice, "locations": [self._location(gap.location)] if gap.location else []}

    def _location(self, frame: Frame | None) -> Json:
        frame = frame and self._listing.described(frame)
        path = (frame and frame.file) or self._module
        artifact = _artifact(path.removeprefix(self._listing.sources.directory))
        physical = {"artifactLocation": artifact, "region": self._region(frame)}
        if frame is None:
            return {"physicalLocation": physical}
        logical = {"fullyQualifiedName": escape(frame.function), "kind": "function"}
        return {"physicalLocation": physical, "logicalLocations": [logical]}

    def _region(self, frame: Frame | None) -> Json:
        """GitHub needs lines and columns even in a binary, so the start of the file stands in."""
        sources, line, start, length = self._listing.sources, 1, 1, 1
        if frame and frame.file and frame.line:
            line, start = frame.line, frame.column or 1
            if excerpt := sources.excerpt(frame):
                length = len(excerpt.word if frame.column else sources.lines(frame.file)[line - 1])
        region = {"startLine": line, "startColumn": start, "endLine": line}
        region["endColumn"] = start + max(length, 1)
        if frame and not frame.file and sources.module_text() is None:
            region |= {"byteOffset": frame.offset, "byteLength": 1}
        return region

    def _fingerprint(self, finding: Finding) -> str:
        """Stays the same when other lines are added, or other inputs are found."""
        place = finding.place and self._listing.placed(finding.place)
        excerpt = place and self._listing.sources.excerpt(place)
        key = finding.kind, place and place.function, excerpt and "".join(excerpt).strip()
        digest = sha256(ascii(key).encode()).hexdigest()[:16]
        self._fingerprints[digest] += 1
        return f"{digest}:{self._fingerprints[digest]}"

    def _flow(self, stack: Sequence[Frame]) -> Json:
        """GitHub shows these, and not stacks."""
        steps = [
            {"location": {**self._location(each), "message": _message(each.function)}}
            for each in reversed(stack[:_MOST_FRAMES])
        ]
        return {"threadFlows": [{"locations": steps}]}


def _rule(kind: str) -> Json:
    meaning = kind_named(kind).meaning
    return {
        "id": escape(kind),
        "shortDescription": _message(meaning),
        "fullDescription": _message(f"{meaning}. {_EVIDENCE}"),
        "help": _message(_HELP),
        "defaultConfiguration": {"level": "error"},
        "properties": {"precision": "very-high", "problem.severity": "error"},
    }


def _notice(level: str, text: str) -> Json:
    return {"level": level, "message": _message(text)}


def _message(text: str) -> Json:
    """Even in plain text, `{0}` is a placeholder and `[text](target)` is a link."""
    return {"text": escape(text).replace("{", "{{").replace("}", "}}").replace("](", "] (")}


def _artifact(path: str) -> Json:
    reference = quote(path.encode(errors="surrogateescape"))
    return {"uri": f"file://{reference}" if os.path.isabs(path) else reference}
