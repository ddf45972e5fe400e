"""Finds the instructions of a module in the text that it was written as."""

from __future__ import annotations

import re
from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace

from wasmtrail.errors import InputError
from wasmtrail.frontend.encoding import encode_source
from wasmtrail.frontend.load import load_program
from wasmtrail.frontend.module import Module, Program
from wasmtrail.frontend.source_map import SourceMap
from wasmtrail.frontend.text import wasp
from wasmtrail.frontend.text.loading import load_module_form
from wasmtrail.frontend.text.places import entries_of, instruction_offsets
from wasmtrail.frontend.text.syntax import Edit, Rewritten, Source, Span
from wasmtrail.results import Frame
from wasmtrail.semantics.layout import layout_of


class ModuleText:
    """A function is placed only if its text agrees with the binary, instruction by instruction."""

    def __init__(self, program: Program, source: Source, fields: Span) -> None:
        self._program, self._source = program, _with_standard_instructions(source, fields)
        self._text = source.text
        self._line_starts = [0, *(found.end() for found in re.finditer("\n", source.text))]
        forms, code = list(entries_of(self._source, fields, "func")), program.main.code
        self._forms = dict(zip(code, forms, strict=True)) if len(forms) == len(code) else {}
        self._positions: dict[int, dict[int, int]] = {}
        self._names = SourceMap(program.main)

    @staticmethod
    def of(text: str | None, name: str, program: Program | None = None) -> ModuleText | None:
        """Without a program, the text is loaded to get one."""
        if text and text.lstrip().startswith(("(", ";;")):
            with suppress(InputError, LookupError, StopIteration):
                program = program or load_program(encode_source(text), name)
                source = Source(text, name)
                return ModuleText(program, source, _fields_of(source, program.main))
        return None

    def lines(self, function: int) -> dict[int, int]:
        """The line of each instruction, by offset."""
        return {offset: self._line(at) for offset, at in self._positions_in(function).items()}

    def extent(self, function: int) -> list[int]:
        """The lines that have some of the function's text."""
        form = self._forms.get(function)
        if form is None:
            return []
        lines = enumerate(self._source[form].split("\n"), self._line(form.start))
        return [number for number, line in lines if line.strip(" \t)")]

    def placed(self, frame: Frame) -> Frame:
        """The frame with a file, a line and a column, where that is certain."""
        function = function_at(self._program, frame.offset)
        if frame.file or function is None or self._names.function_name(function) != frame.function:
            return frame
        at = self._positions_in(function).get(frame.offset)
        if at is None:
            return frame
        line = self._line(at)
        column = len(encode_source(self._text[self._line_starts[line - 1] : at])) + 1
        return replace(frame, file=self._source.name, line=line, column=column)

    def _line(self, position: int) -> int:
        return bisect_right(self._line_starts, position)

    def _positions_in(self, function: int) -> dict[int, int]:
        if function not in self._positions:
            self._positions[function] = {}
            with suppress(LookupError, StopIteration, ValueError):
                positions = instruction_offsets(self._source, self._forms[function])
                body = layout_of(self._program.main.code[function]).instructions
                pairs = list(zip(body, positions, strict=True))
                code = self._source.code
                if all(each.name == "end" or code.startswith(each.name, at) for each, at in pairs):
                    self._positions[function] = {each.offset: at for each, at in pairs}
        return self._positions[function]


def function_at(program: Program, offset: int) -> int | None:
    """Of the main module."""
    code = program.main.code
    first = len(program.main.functions) - len(code)
    indices = range(first, first + len(code))
    index = first + bisect_right(indices, offset, key=lambda each: code[each].start) - 1
    return index if index in code and offset < code[index].end else None


def _fields_of(source: Source, module: Module) -> Span:
    whole = Span(0, len(source.text))
    forms = [item for item in source.items(whole) if source.keyword(item) == "module"]
    if len(forms) > 1:
        forms = [
            next(f for f in forms[::-1] if load_module_form(source, f).binary == module.binary)
        ]
    return Span(forms[0].start + 1, forms[0].end - 1) if forms else whole


def _with_standard_instructions(source: Source, fields: Span) -> Source:
    """WASP's instructions become the calls that they stand for, and nothing moves."""
    calls = [
        Edit(span, "call".ljust(span.end - span.start))
        for span, replacement in wasp.translate(source, fields).edits
        if replacement.startswith("call ")
    ]
    if not calls:
        return source
    return Source(Rewritten(source.code, Span(0, len(source.code)), calls).text, source.name)
