"""The report as a person reads it in a terminal."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, TextIO

from wasmtrail.report import wording
from wasmtrail.report.sources import Sources
from wasmtrail.report.values import value_text
from wasmtrail.report.wording import counted, escape, position, shortened
from wasmtrail.results import Finding, Frame, Gap, Input, Report
from wasmtrail.storage.plain_inputs import plain_files

if TYPE_CHECKING:
    from wasmtrail.report.text_format import ModuleText

_CODES = {"bold": "1", "dim": "2", "margin": "34", "bugs": "1;31", "safe": "1;32"}
_CODES |= {"incomplete": "1;33"}
_LABEL_WIDTH = 12
_MOST_FRAMES, _MOST_INPUTS, _MOST_OUTPUT_LINES, _MOST_GAPS = 15, 40, 12, 5
_LONGEST_NAME, _LONGEST_TEXT, _SOURCE_CONTEXT = 100, 400, 70


def wants_colour(stream: TextIO | None) -> bool:
    return is_terminal(stream) and not os.environ.get("NO_COLOR")


def is_terminal(stream: TextIO | None) -> bool:
    try:
        return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"
    except ValueError:  # It is closed.
        return False


def paint(text: str, style: str, colour: bool) -> str:
    return f"\x1b[{_CODES[style]}m{text}\x1b[0m" if colour and text else text


def render_report(
    report: Report, *, folder: str | None, colour: bool, rerun: str | None = None
) -> str:
    """`rerun` is the command that was run, quoted for a shell."""
    writer = _Writer(report.module, folder, colour, rerun)
    blocks = [list(writer.finding(each, number)) for number, each in enumerate(report.findings)]
    blocks += [list(writer.gaps(report.incomplete)), list(writer.verdict(report))]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


class _Writer:
    def __init__(self, module: str, folder: str | None, colour: bool, rerun: str | None) -> None:
        self._module, self._folder, self._colour, self._rerun = module, folder, colour, rerun
        self._sources = Sources(module)

    def finding(self, finding: Finding, number: int) -> Iterator[str]:
        title = self._paint(f"finding {number}: {escape(finding.kind)}", "bugs")
        first, *others = finding.message.split("\n")[:_MOST_OUTPUT_LINES]
        yield f"{title}: {self._paint(_clipped(first), 'bold')}" if first else title
        yield from (f"  {_clipped(line)}" for line in others)
        if finding.place:
            yield from self._source(self._placed(finding.place))
        yield from self._section("inputs", self._inputs(finding.inputs))
        if finding.stack != (finding.place,):
            yield from self._section("call stack", self._stack(finding.stack))
        yield from self._section("allocated", self._stack(finding.allocated_at))
        yield from self._section("freed", self._stack(finding.freed_at))
        yield from self._section("stdout", self._output(finding.stdout))
        yield from self._section("stderr", self._output(finding.stderr))
        yield from self._section("status", [wording.confirmation(finding)])
        if self._folder is None:
            again = f"{escape(self._rerun)} --out DIR" if self._rerun else "again with --out DIR"
            advice = f"run {again}, then: {wording.replay_command('DIR', number)}"
            yield from self._section("replay", [advice])
            return
        files = [os.path.join(self._folder, name) for name in plain_files(finding, number)]
        yield from self._section("saved as", [wording.shell_word(file) for file in files[:4]])
        yield from self._section("replay", [wording.replay_command(self._folder, number)])

    def gaps(self, gaps: Sequence[Gap]) -> Iterator[str]:
        for reason in dict.fromkeys(gap.reason for gap in gaps):
            alike = [gap for gap in gaps if gap.reason == reason]
            yield self._paint(f"left unexplored: {escape(reason)}", "incomplete")
            for gap in alike[:_MOST_GAPS]:
                count = f" ({gap.count:,})" if gap.count > 1 else ""
                yield f"  {_clipped(gap.message)}{count}"
                if gap.location:
                    yield f"    {self._arrow(self._placed(gap.location))}"
            if len(alike) > _MOST_GAPS:
                yield f"  and {len(alike) - _MOST_GAPS:,} more, which --json lists"
            yield f"  {self._paint('hint:', 'bold')} {wording.hint(reason, self._folder, alike)}"

    def verdict(self, report: Report) -> Iterator[str]:
        for assumption in report.assumptions:
            yield f"{self._paint('assumed:', 'bold')} {_clipped(assumption)}"
        if unchecked := wording.unchecked(report):
            yield f"{self._paint('not checked:', 'bold')} {unchecked}"
        for warning in wording.warnings(report):
            yield f"{self._paint('warning:', 'incomplete')} {_clipped(warning)}"
        yield f"{self._paint(report.verdict + ':', report.verdict)} {wording.summary(report)}"
        stats = report.stats
        figures = [wording.duration(stats.seconds.total)]
        figures.append(counted(stats.queries, "solver query", "solver queries"))
        if stats.fuzz.executions and report.complete:
            figures.append(counted(stats.fuzz.executions, "fuzzed input"))
        if report.reach and not report.complete:
            figures.append(f"{wording.reach_text(report.reach)} ran")
        yield self._paint(f"  {', '.join(figures)}", "dim")
        if self._folder is not None:
            yield f"  report: {wording.shell_word(os.path.join(self._folder, 'report.html'))}"

    def _placed(self, frame: Frame) -> Frame:
        return self._text.placed(frame) if frame.file is None and self._text else frame

    @cached_property
    def _text(self) -> ModuleText | None:
        from wasmtrail.report.text_format import ModuleText

        return ModuleText.of(self._sources.module_text(), self._module)

    def _arrow(self, frame: Frame) -> str:
        place = position(frame) if frame.file else f"{escape(self._module)} {position(frame)}"
        return f"{self._paint('-->', 'margin')} {place.lstrip()} in {_name(frame.function)}"

    def _source(self, frame: Frame) -> Iterator[str]:
        excerpt = self._sources.excerpt(frame)
        blank = " " * (len(str(frame.line)) + 1 if excerpt else 2)
        yield blank + self._arrow(frame)
        if excerpt is None:
            return
        before, word, after = excerpt.around(_SOURCE_CONTEXT)
        margin = self._paint(f"{blank} |", "margin")
        yield margin
        yield f"{self._paint(f' {frame.line} |', 'margin')} {before}{word}{after}"
        yield f"{margin} {' ' * _width(before)}{self._paint('^' * max(_width(word), 1), 'bugs')}"

    def _section(self, label: str, lines: Sequence[str]) -> Iterator[str]:
        for number, line in enumerate(lines):
            heading = "" if number else label
            yield f"  {self._paint(heading, 'bold')}{' ' * (_LABEL_WIDTH - len(heading))}{line}"

    def _inputs(self, inputs: Sequence[Input]) -> list[str]:
        first = inputs[:_MOST_INPUTS]
        texts = [f"{_name(each.name)} = {_clipped(value_text(each))}" for each in first]
        notes = [wording.value_note(each) for each in first]
        more = [f"and {len(inputs) - len(first):,} more, which --json lists"]
        return self._columns(texts, notes) + (more if len(inputs) > len(first) else [])

    def _stack(self, frames: tuple[Frame, ...]) -> list[str]:
        from wasmtrail.report.stacks import stack_rows

        names, places = [], []
        for row in stack_rows(frames, _MOST_FRAMES):
            names.append(_name(row.frame.function) if row.frame else row.remark)
            places.append(position(self._placed(row.frame)) + row.remark if row.frame else "")
        return self._columns(names, places)

    def _columns(self, texts: Sequence[str], notes: Sequence[str]) -> list[str]:
        width = max((each for each in map(_width, texts) if each <= 40), default=0)
        return [
            f"{text}{' ' * (width - _width(text))}  {self._paint(note, 'dim')}".rstrip()
            for text, note in zip(texts, notes, strict=True)
        ]

    def _output(self, output: bytes) -> list[str]:
        lines = wording.output_lines(output)
        earlier = len(lines) - _MOST_OUTPUT_LINES
        bar = self._paint("|", "margin")
        last = [f"{bar} {shortened(line, _LONGEST_TEXT)}" for line in lines[-_MOST_OUTPUT_LINES:]]
        return [f"... {counted(earlier, 'earlier line')}", *last] if earlier > 0 else last

    def _paint(self, text: str, style: str) -> str:
        return paint(text, style, self._colour)


def _clipped(text: str) -> str:
    return escape(shortened(text, _LONGEST_TEXT))


def _name(text: str) -> str:
    return escape(shortened(text, _LONGEST_NAME))


def _width(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii():
        return len(text)
    spacing = (each for each in text if not unicodedata.combining(each))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in spacing)
