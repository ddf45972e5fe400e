"""Maps a place in a binary back to the text that it was made from."""

from __future__ import annotations

import re
from collections.abc import Iterator

from wasmtrail.frontend.binary.decode import Section
from wasmtrail.frontend.binary.opcodes import INSTRUCTION_NAMES
from wasmtrail.frontend.binary.places import Place
from wasmtrail.frontend.module import BLOCK_OPENERS
from wasmtrail.frontend.text.syntax import Source, Span

_KEYWORDS = {
    Section.TYPE: "type",
    Section.IMPORT: "import",
    Section.FUNCTION: "func",
    Section.TABLE: "table",
    Section.MEMORY: "memory",
    Section.TAG: "tag",
    Section.GLOBAL: "global",
    Section.EXPORT: "export",
    Section.START: "start",
    Section.ELEMENT: "elem",
    Section.CODE: "func",
    Section.DATA: "data",
}
_COME_FIRST = ("block", "loop", "try", "try_table", "else")
_PARTS_OF_TRY = ("catch", "catch_all", "delegate")
_ALSO_INLINE = ("import", "export", "elem", "data")
# The instructions of unsupported features count too: a place may be the first of them.
_FOREIGN_INSTRUCTION = re.compile(r"[a-z]\w*\.[\w.]+|resume\w*|suspend|switch")


def find_in_text(source: Source, fields: Span, place: Place) -> int | None:
    """The offset of the instruction, or else of the field. The text must be well formed."""
    keyword = _KEYWORDS.get(place.section)
    entries = list(entries_of(source, fields, keyword)) if keyword else []
    if place.entry >= len(entries):
        return None
    field = entries[place.entry]
    if place.instruction is not None:
        offsets = instruction_offsets(source, field)
        if place.instruction < len(offsets):
            return offsets[place.instruction]
    return field.start


def entries_of(source: Source, fields: Span, keyword: str) -> Iterator[Span]:
    """The forms that make up a section, in its order."""
    if keyword in _ALSO_INLINE:
        yield from source.forms(keyword, fields)
        return
    for field in source.items(fields):
        is_group = keyword == "type" and source.keyword(field) == "rec"
        if is_group or (
            source.keyword(field) == keyword and not any(source.forms("import", field))
        ):
            yield field


def instruction_offsets(source: Source, function: Span) -> list[int]:
    """Where each instruction is written, in the binary's order, the implicit `end`s included."""
    offsets: list[int] = []
    open_forms: list[tuple[str, int]] = []
    tokens = source.tokens(function)
    for token in tokens:
        word = source[token]
        if word == "(":
            head = next(tokens)
            word = source[head]
            is_in_try = bool(open_forms) and open_forms[-1][0] == "try"
            if word in _COME_FIRST or (is_in_try and word in _PARTS_OF_TRY):
                offsets.append(head.start)
            elif word == "then":  # A folded `if` comes after its condition.
                offsets.append(open_forms[-1][1])
            if is_in_try and word == "delegate":  # It takes the place of the `end`.
                open_forms[-1] = ("", 0)
            open_forms.append((word, head.start))
        elif word == ")":
            word, start = open_forms.pop()
            if word in BLOCK_OPENERS or not open_forms:
                offsets.append(token.start)
            elif word not in ("else", *_PARTS_OF_TRY) and _is_instruction(word):
                offsets.append(start)
        elif _is_instruction(word):
            offsets.append(token.start)
    return offsets


def _is_instruction(word: str) -> bool:
    return word in INSTRUCTION_NAMES or _FOREIGN_INSTRUCTION.fullmatch(word) is not None
