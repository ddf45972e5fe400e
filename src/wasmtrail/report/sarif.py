"""The report in SARIF 2.1.0, for code scanning."""

from __future__ import annotations

import os
from urllib.parse import quote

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

    def result(self, finding: Finding, number: int) -> Json:
        text = f"{finding.kind}: {finding.message}"
        if finding.inputs:
            text += f". Inputs: {wording.inputs_text(finding.inputs, 1000)}"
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
        if frame is None:
            return {"physicalLocation": {"artifactLocation": _artifact(self._module)}}
        frame = self._listing.described(frame)
        physical: Json = {"artifactLocation": _artifact(frame.file or self._module)}
        if frame.file and frame.line:
            column = {"startColumn": frame.column} if frame.column else {}
            physical["region"] = {"startLine": frame.line, **column}
        elif not frame.file and self._listing.sources.module_text() is None:
            physical["region"] = {"byteOffset": frame.offset, "byteLength": 1}
        logical = {"fullyQualifiedName": escape(frame.function), "kind": "function"}
        return {"physicalLocation": physical, "logicalLocations": [logical]}


def _rule(kind: str) -> Json:
    return {
        "id": escape(kind),
        "shortDescription": _message(wording.meaning(kind)),
        "defaultConfiguration": {"level": "error"},
    }


def _notice(level: str, text: str) -> Json:
    return {"level": level, "message": _message(text)}


def _message(text: str) -> Json:
    """Even in plain text, `{0}` is a placeholder and `[text](target)` is a link."""
    return {"text": escape(text).replace("{", "{{").replace("}", "}}").replace("](", "] (")}


def _artifact(path: str) -> Json:
    reference = quote(path.encode(errors="surrogateescape"))
    return {"uri": f"file://{reference}" if os.path.isabs(path) else reference}
