"""Just enough of the text format's lexical structure to find words and parenthesised forms.

Wasmtime does the parsing. This serves to split scripts, rewrite dialects and place errors.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from wasmtrail.errors import InputError
from wasmtrail.frontend.encoding import line_and_column

_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_STRING_OR_LINE_COMMENT = re.compile(rf"({_STRING}|;;.*)")
# Everything up to the next parenthesis, passing over forms that have none inside them.
_TO_PARENTHESIS = re.compile(r"[^()]*+(?:\([^()]*+\)[^()]*+)*+([()])")
_TOKEN = re.compile(r'[()]|\$?"_*"|[^ \t\n()"]+')
_DELIMITERS = ' \t\n()"'


class Span(NamedTuple):
    start: int
    end: int


class Source:
    """A text, in two copies that keep every character at its offset.

    `code` has spaces for comments. `mask` also has spaces for annotations and underscores
    inside strings, so that whatever a search finds in it is a real word or parenthesis.
    """

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.text = text
        self.code, self.mask = self._blank_comments_and_strings()
        if not self.code.isascii():
            self._check_characters()
        self._blank_annotations()

    def error(self, offset: int, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(self.name, cause, line_and_column(self.text, offset))

    def __getitem__(self, span: Span) -> str:
        return self.code[span.start : span.end]

    def is_form(self, span: Span) -> bool:
        return self.mask[span.start] == "("

    def is_string(self, span: Span) -> bool:
        return self.mask[span.start] == '"'

    def token_after(self, offset: int) -> Span:
        """The first token at or after `offset`; an empty one if the text ends there."""
        found = _TOKEN.search(self.mask, offset)
        return Span(*found.span()) if found else Span(len(self.mask), len(self.mask))

    def tokens(self, within: Span) -> Iterator[Span]:
        return (Span(*found.span()) for found in _TOKEN.finditer(self.mask, *within))

    def keyword(self, form: Span) -> str:
        """The word that a form starts with; empty for an item that is not a form."""
        return self[self.token_after(form.start + 1)] if self.is_form(form) else ""

    def form_at(self, start: int) -> Span:
        position, depth = start + 1, 1
        while depth:
            found = _TO_PARENTHESIS.match(self.mask, position)
            if not found:
                cause = "this parenthesis is never closed; is the file cut short?"
                raise self.error(start, cause)
            depth += 1 if found[1] == "(" else -1
            position = found.end()
        return Span(start, position)

    def items(self, within: Span) -> Iterator[Span]:
        """The words, strings and whole forms that stand side by side in a stretch of text."""
        position = within.start
        while (item := self.token_after(position)).start < within.end:
            if self.is_form(item):
                item = self.form_at(item.start)
            elif self.mask[item.start] == ")":
                raise self.error(item.start, "this parenthesis closes nothing")
            yield item
            position = item.end

    def operands(self, form: Span) -> list[Span]:
        """The items of a form that follow its keyword."""
        return list(self.items(Span(form.start + 1, form.end - 1)))[1:]

    def words_containing(self, stem: str, within: Span) -> Iterator[Span]:
        """Much faster than going through every token."""
        mask, position = self.mask, within.start
        while (found := mask.find(stem, position, within.end)) >= 0:
            start = found
            while start > within.start and mask[start - 1] not in _DELIMITERS:
                start -= 1
            position = self.token_after(found).end
            yield Span(start, position)

    def forms(self, keyword: str, within: Span) -> Iterator[Span]:
        """The forms that start with a keyword, at any depth, unless nested in one another."""
        end = within.start
        for word in self.words_containing(keyword, within):
            if word.start < end or self[word] != keyword:
                continue
            before = word.start - 1
            while before >= within.start and self.mask[before] in " \t\n":
                before -= 1
            if before >= within.start and self.mask[before] == "(":
                form = self.form_at(before)
                end = form.end
                yield form

    def _blank_comments_and_strings(self) -> tuple[str, str]:
        pieces = _STRING_OR_LINE_COMMENT.split(self._without_block_comments())
        strings = [n for n in range(1, len(pieces), 2) if pieces[n][0] == '"']
        pieces[1::2] = [piece if piece[0] == '"' else " " * len(piece) for piece in pieces[1::2]]
        code = "".join(pieces)
        for n in strings:
            if not _is_closed(pieces[n]):
                cause = "this string is never closed; is the file cut short?"
                raise self.error(sum(map(len, pieces[:n])), cause)
            pieces[n] = '"' + "_" * (len(pieces[n]) - 2) + '"'
        return code, "".join(pieces)

    def _without_block_comments(self) -> str:
        text = self.text
        if "(;" not in text:
            return text
        search = re.compile(rf"{_STRING}|;;.*|\(;").search
        pieces, copied, position = [], 0, 0
        while found := search(text, position):
            position = found.end()
            if found[0] == "(;":
                position = self._end_of_block_comment(found.start())
                pieces += [text[copied : found.start()], " " * (position - found.start())]
                copied = position
        return "".join(pieces) + text[copied:]

    def _end_of_block_comment(self, start: int) -> int:
        depth = 0
        for bracket in re.compile(r"\(;|;\)").finditer(self.text, start):
            depth += 1 if bracket[0] == "(;" else -1
            if not depth:
                return bracket.end()
        raise self.error(start, "this comment is never closed; is the file cut short?")

    def _check_characters(self) -> None:
        if legacy := re.search("[\udc80-\udcff]", self.code):
            byte = ord(legacy[0]) & 0xFF
            cause = (
                f"byte {byte:#x} is not UTF-8, and its meaning depends on the code page; save the"
                f" file as UTF-8, or write \\{byte:x} in a string for the byte itself"
            )
            raise self.error(legacy.start(), cause)
        if stray := re.search(r"[^\0-\x7f]", self.mask):
            import unicodedata

            character = f"U+{ord(stray[0]):04X} {unicodedata.name(stray[0], '')}".strip()
            cause = f"{character} is allowed only in a string or a comment"
            raise self.error(stray.start(), cause)

    def _blank_annotations(self) -> None:
        pieces, position = [], 0
        while (start := self.mask.find("(@", position)) >= 0:
            end = self.form_at(start).end
            pieces += [self.mask[position:start], " " * (end - start)]
            position = end
        self.mask = "".join(pieces) + self.mask[position:]


def _is_closed(string: str) -> bool:
    content = string[1:-1]
    backslashes = len(content) - len(content.rstrip("\\"))
    return len(string) > 1 and string.endswith('"') and backslashes % 2 == 0


class Edit(NamedTuple):
    span: Span
    replacement: str


class Rewritten:
    """A stretch of text after some edits, which must not overlap."""

    def __init__(self, original: str, within: Span, edits: list[Edit]) -> None:
        self._start = within.start
        self._edits = sorted(edits)
        pieces, position = [], within.start
        for (start, end), replacement in self._edits:
            pieces += [original[position:start], replacement]
            position = end
        self.text = "".join(pieces) + original[position : within.end]

    def original_offset(self, offset: int) -> int:
        offset += self._start
        for (start, end), replacement in self._edits:
            if offset < start:
                break
            if offset < start + len(replacement):
                return start
            offset += end - start - len(replacement)
        return offset
