"""The top of the page: the verdict, the findings, and what was left."""

from __future__ import annotations

import os
from collections.abc import Set

from wasmtrail.report import wording
from wasmtrail.report.page.code import CodeView
from wasmtrail.report.page.markup import Html, command, joined, note, row, table, tag
from wasmtrail.report.stacks import stack_rows
from wasmtrail.report.values import value_text
from wasmtrail.report.wording import counted, shortened
from wasmtrail.results import Finding, Frame, Report
from wasmtrail.storage.plain_inputs import plain_files

_HEADLINES = {"safe": "Safe", "bugs": "Bugs found", "incomplete": "Incomplete"}
_MOST_FRAMES, _MOST_INPUTS, _MOST_OUTPUT_LINES, _MOST_GAPS = 30, 200, 100, 200
_LONGEST_TEXT = 2000
_OPEN_FINDINGS = 10


def verdict(report: Report, library_functions: Set[int]) -> Html:
    stats = report.stats
    coverage = [
        each
        for each in report.coverage
        if each.module is not None or each.index not in library_functions
    ]
    scope = "In the functions entered" + ", libraries aside" * bool(library_functions)
    figures = {"Paths": f"{report.paths:,}", "Findings": f"{len(report.findings):,}"}
    if reach := report.reach:
        counts = f"{reach.covered:,} of {reach.total:,} in your own code"
        figures[f"{reach.unit.title()} covered"] = tag("span", wording.share(reach), title=counts)
    if total := sum(each.branches for each in coverage):
        covered = sum(each.branches_covered for each in coverage)
        figures["Branches covered"] = tag("span", f"{100 * covered // total}%", title=scope)
    figures |= {
        "Solver queries": f"{stats.queries:,}",
        "Time": wording.duration(stats.seconds.total),
    }
    entry = joined([" from ", tag("code", report.entry)]) if report.entry else None
    return tag(
        f"header.{report.verdict}",
        tag("p.subject", tag("code", report.module), entry),
        tag("h1", _HEADLINES[report.verdict]),
        tag("p.summary", _sentence(wording.summary(report))),
        *(tag("p.warning", each) for each in wording.warnings(report)),
        *(note(f"Assumed: {each}") for each in report.assumptions),
        *(note(f"Not checked: {each}") for each in [wording.unchecked(report)] if each),
        tag("dl.figures", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in figures.items())),
    )


def findings(report: Report, view: CodeView, folder: str) -> Html:
    return joined(_finding(each, n, view, folder) for n, each in enumerate(report.findings))


def gaps(report: Report, view: CodeView, folder: str) -> Html:
    cards = []
    for reason in dict.fromkeys(gap.reason for gap in report.incomplete):
        alike = [gap for gap in report.incomplete if gap.reason == reason]
        rows = (
            row(
                shortened(gap.message, _LONGEST_TEXT),
                view.link(gap.location) if gap.location else None,
                f"{gap.count:,}",
            )
            for gap in alike[:_MOST_GAPS]
        )
        cards.append(
            tag(
                "article.card.gap",
                tag("h3", tag("span.badge.incomplete", reason)),
                table(("What", "Where", "Count"), rows, "gaps"),
                _rest(len(alike) - _MOST_GAPS),
                note(f"Hint: {wording.hint(reason, folder, alike)}"),
            )
        )
    return joined(cards)


def _finding(finding: Finding, number: int, view: CodeView, folder: str) -> Html:
    first, *others = shortened(finding.message, _LONGEST_TEXT).split("\n")
    place = finding.place
    files = [os.path.join(folder, name) for name in plain_files(finding, number)]
    parts = {
        "Inputs": _inputs(finding),
        "Call stack": _stack(finding.stack, view) if finding.stack != (place,) else None,
        "Allocated": _stack(finding.allocated_at, view),
        "Freed": _stack(finding.freed_at, view),
        "Standard output": _output(finding.stdout),
        "Standard error": _output(finding.stderr),
        "Saved as": joined(tag("div", tag("code", file)) for file in files),
        "Replay": command(wording.replay_command(folder, number)),
    }
    return tag(
        "details.card.finding",
        tag(
            "summary",
            tag("span.badge.bugs", finding.kind),
            tag("h3", first),
            tag("span.number", f"finding {number}"),
        ),
        *(tag("p.message", line) for line in others),
        tag(
            "p.where",
            joined([view.link(place), " in ", tag("code", _name(place)), " · "] if place else []),
            wording.confirmation(finding),
        ),
        view.excerpt(place) if place else None,
        tag("dl.parts", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in parts.items() if v)),
        id=f"finding-{number}",
        open=number < _OPEN_FINDINGS,
    )


def _inputs(finding: Finding) -> Html | None:
    rows = [
        row(
            shortened(each.name, 60),
            tag("b", shortened(value_text(each), _LONGEST_TEXT)),
            wording.value_note(each),
        )
        for each in finding.inputs[:_MOST_INPUTS]
    ]
    rest = _rest(len(finding.inputs) - _MOST_INPUTS)
    return tag("div.scrolls", tag("table.plain.values", *rows), rest) if rows else None


def _stack(frames: tuple[Frame, ...], view: CodeView) -> Html | None:
    rows = [
        row(_name(each.frame), joined([view.link(each.frame), each.remark]))
        if each.frame
        else tag("tr", tag("td", each.remark, colspan="2"))
        for each in stack_rows(frames, _MOST_FRAMES)
    ]
    return tag("table.plain", *rows) if rows else None


def _output(output: bytes) -> Html | None:
    lines = [shortened(line, _LONGEST_TEXT) for line in wording.output_lines(output)]
    if len(lines) > _MOST_OUTPUT_LINES:
        earlier = counted(len(lines) - _MOST_OUTPUT_LINES, "earlier line")
        lines[:-_MOST_OUTPUT_LINES] = [f"… {earlier}"]
    return (
        tag("div.output.scrolls", *(tag("div", line or " ") for line in lines)) if lines else None
    )


def _name(frame: Frame) -> str:
    return shortened(frame.function, 300)


def _rest(count: int) -> Html | None:
    return note(f"report.json lists {count:,} more.") if count > 0 else None


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
