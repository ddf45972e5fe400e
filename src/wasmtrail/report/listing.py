"""Coverage by line: of source files where there are any, and otherwise of the disassembly."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from time import monotonic
from typing import Literal

from wasmtrail.frontend.module import Program
from wasmtrail.frontend.source_map import SourceMap
from wasmtrail.report.disassembly import disassemble
from wasmtrail.report.sources import Sources
from wasmtrail.report.text_format import ModuleText, function_at
from wasmtrail.results import Details, Frame, Report
from wasmtrail.semantics.layout import layout_of

# Of code. An instruction is about two bytes.
_MOST_DISASSEMBLED_BYTES = 60_000
_MOST_BYTES_NEVER_ENTERED = 4_000
_NOT_COUNTED = ("else", "end")


@dataclass(slots=True)
class Line:
    ran: bool = False
    missed: bool = False
    """Both hold when only some of the line's instructions ran."""
    branches: list[tuple[bool, ...]] = field(default_factory=list)

    @property
    def state(self) -> Literal["covered", "partial", "missed"]:
        if not self.ran:
            return "missed"
        return "partial" if self.missed or not all(map(all, self.branches)) else "covered"


@dataclass(slots=True)
class Sheet:
    """A source file, or one disassembled function."""

    name: str
    text: list[str]
    offsets: list[int] | None = None
    """Of each line of a disassembly."""
    lines: defaultdict[int, Line] = field(default_factory=lambda: defaultdict(Line))
    """By number, from 1, for the lines that have code."""
    functions: list[tuple[str, int, bool]] = field(default_factory=list)
    """From debug information: each one's name and first line, and whether it was entered."""


class Listing:
    def __init__(
        self,
        program: Program,
        report: Report,
        details: Details,
        sources: Sources,
        deadline: float = math.inf,
    ) -> None:
        self.sources = sources
        self.files: dict[str, Sheet] = {}
        self.disassembled: list[Sheet] = []
        self.left_out = 0
        """How many entered functions are too much to show."""
        self.is_cut_short = False
        """Whether the deadline passed."""
        self.library_functions: set[int] = set()
        """The entered ones that belong to the language's runtime, and not to the user."""
        self._program, self._module, self._details = program, program.main, details
        self._map = SourceMap(program.main)
        self._text = ModuleText.of(sources.module_text(), report.module, program)
        self._entered = {each.index for each in report.coverage if each.module is None}
        self._places: dict[int, tuple[Sheet, int]] = {}
        self._room = _MOST_DISASSEMBLED_BYTES

        frames = [frame for each in report.findings for frame in (each.place, *each.stack) if frame]
        failing = dict.fromkeys(function_at(program, frame.offset) for frame in frames)
        for index in dict.fromkeys([*failing, *sorted(self._entered), *self._module.code]):
            if monotonic() > deadline:
                self.is_cut_short = True
                break
            if index is not None and index in self._module.code:
                self._add(index, index in failing)
        if not self.is_cut_short:
            self._add_dropped(deadline)
        for (name, module), origin in zip(program.libraries, program.origins(), strict=False):
            own = [replace(each, module=None) for each in report.coverage if each.module == name]
            part = replace(report, findings=(), coverage=tuple(own)), _from(origin.offset, details)
            self._merge(Listing(Program(module), *part, sources, deadline))

    def placed(self, frame: Frame) -> Frame:
        """For a module written as text, the frame with its line there."""
        return self._text.placed(frame) if self._text else frame

    def line_at(self, offset: int) -> tuple[Sheet, int] | None:
        return self._places.get(offset)

    def function_name_at(self, offset: int) -> str | None:
        index = function_at(self._program, offset)
        return None if index is None else self._map.function_name(index)

    def line_of(self, frame: Frame) -> tuple[Sheet, int] | None:
        frame = self.placed(frame)
        sheet = self.files.get(frame.file or "")
        if sheet and frame.line and frame.line <= len(sheet.text):
            return sheet, frame.line
        # A frame does not say which module it is in.
        is_main = self.function_name_at(frame.offset) == frame.function
        place = self.line_at(frame.offset) if is_main or not self._program.libraries else None
        return place if place and place[0].offsets else None

    def described(self, frame: Frame) -> Frame:
        """Like `placed`, but without a column, which is in bytes, unless bytes are characters."""
        frame = self.placed(frame)
        excerpt = self.sources.excerpt(frame)
        return replace(frame, column=None) if excerpt and not excerpt.before.isascii() else frame

    def _merge(self, registered: Listing) -> None:
        for name, sheet in registered.files.items():
            self._file(name).functions += sheet.functions
            for number, line in sheet.lines.items():
                ours = self._file(name).lines[number]
                ours.ran, ours.missed = ours.ran or line.ran, ours.missed or line.missed
                ours.branches += line.branches
        self.disassembled += registered.disassembled
        self.left_out += registered.left_out
        self.is_cut_short |= registered.is_cut_short

    def _add(self, index: int, is_failing: bool) -> None:
        if self._text and self._add_text(index, self._text):
            return
        is_own = self._map.is_user_function(index)
        if not is_own and index in self._entered:
            self.library_functions.add(index)
        if is_own and self._add_source(index):
            return
        size = self._module.code[index].end - self._module.code[index].start
        if index not in self._entered:
            spent = _MOST_DISASSEMBLED_BYTES - self._room
            if is_own and spent + size <= _MOST_BYTES_NEVER_ENTERED:
                self._add_disassembly(index, size)
        elif is_own or (is_failing and not self.files):
            if size <= self._room:
                self._add_disassembly(index, size)
            else:
                self.left_out += 1

    def _add_dropped(self, deadline: float) -> None:
        """The lines of functions that nothing leads to, which the linker left out."""
        for function in self._map.own_lines():
            if monotonic() > deadline:
                return  # All that was linked in is listed, which is worth writing.
            for file, number in () if function.is_live else sorted(function.lines()):
                lines = self._file(self.sources.name_of(file)).lines
                # A function that was inlined, or that several files define, lives on elsewhere.
                if number not in lines:
                    lines[number].missed = True

    def _add_text(self, index: int, text: ModuleText) -> bool:
        if index not in self._entered:
            for number in (extent := text.extent(index)):
                self._file(self._module.name).lines[number].missed = True
            return bool(extent)
        if lines := text.lines(index):
            sheet = self._file(self._module.name)
            self._mark(index, {offset: (sheet, number) for offset, number in lines.items()})
        return bool(lines)

    def _add_source(self, index: int) -> bool:
        """Says whether there is text to show. lcov needs none."""
        rows = list(dropwhile(lambda row: not row[2], self._map.rows(index)))
        if not rows:
            return False
        files = {file for _, file, _ in rows if self._map.is_user_code(Frame("", 0, file))}
        sheets = {file: self._file(self.sources.name_of(file)) for file in sorted(files)}
        places = [
            (sheets[file], line) if line and file in sheets else None for _, file, line in rows
        ]
        if index in self._entered:
            starts = [offset for offset, _, _ in rows]
            body = layout_of(self._module.code[index]).instructions
            pairs = ((offset, bisect_right(starts, offset) - 1) for _, _, offset in body)
            self._mark(index, {at: place for at, row in pairs if (place := places[max(row, 0)])})
        else:
            for sheet, number in filter(None, places):
                sheet.lines[number].missed = True
        if places[0]:
            sheet, number = places[0]
            sheet.functions.append((self._map.function_name(index), number, index in self._entered))
        return bool(places[0] and places[0][0].text)

    def _add_disassembly(self, index: int, size: int) -> None:
        self._room -= size
        offsets, text = zip(*disassemble(self._module, index, self._map.function_name), strict=True)
        sheet = Sheet(self._map.function_name(index), list(text), list(offsets))
        self._mark(index, {offset: (sheet, number) for number, offset in enumerate(offsets, 1)})
        if sheet.lines:
            self.disassembled.append(sheet)

    def _mark(self, index: int, places: dict[int, tuple[Sheet, int]]) -> None:
        executed, arms = self._details.executed, self._details.arms
        self._places |= places
        for name, _, offset in layout_of(self._module.code[index]).instructions:
            if name in _NOT_COUNTED or offset not in places:
                continue
            sheet, number = places[offset]
            line = sheet.lines[number]
            if offset in executed:
                line.ran = True
            else:
                line.missed = True
            if offset in arms:
                line.branches.append(arms[offset])

    def _file(self, name: str) -> Sheet:
        if name not in self.files:
            self.files[name] = Sheet(name, self.sources.lines(name))
        return self.files[name]


def _from(origin: int, details: Details) -> Details:
    """The coverage of the module whose offsets start there."""
    arms = {offset - origin: taken for offset, taken in details.arms.items()}
    return Details(frozenset(offset - origin for offset in details.executed), arms)
