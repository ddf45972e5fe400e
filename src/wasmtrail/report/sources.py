"""The user's source text, for showing a place in it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import NamedTuple

from wasmtrail.errors import InputError
from wasmtrail.frontend.encoding import decode_source
from wasmtrail.frontend.reader import MAGIC
from wasmtrail.report.wording import escape
from wasmtrail.results import Frame

_MOST_BYTES = 2 << 20
_TAB_WIDTH = 4
# Debug information can name any file, and reports get shared: only source code may be copied in.
_SUFFIXES = (
    *(".c", ".h", ".cc", ".cp", ".cpp", ".cxx", ".c++", ".hh", ".hpp", ".hxx", ".h++", ".i", ".ii"),
    *(".inc", ".inl", ".ipp", ".tcc", ".def", ".l", ".y", ".rs", ".zig", ".go", ".swift", ".d"),
)


def read_text(path: str) -> str | None:
    """None unless it is an ordinary text file of a moderate size."""
    try:
        if not os.path.isfile(path) or os.path.getsize(path) > _MOST_BYTES:
            return None
        with open(path, "rb") as file:
            data = file.read(_MOST_BYTES)
        return None if data.startswith(MAGIC) else decode_source(data, path)
    except (OSError, ValueError, InputError):
        return None


class Excerpt(NamedTuple):
    """A line as it is shown, cut in three around the word that a frame points at."""

    before: str
    word: str
    after: str


class Sources:
    """Texts by file name. With `module`, those not yet known are read from the disk."""

    def __init__(self, texts: Mapping[str, str], module: str | None = None) -> None:
        self.texts = dict(texts)
        self._module = module
        self._lines: dict[str, list[str]] = {}

    def lines(self, file: str) -> list[str]:
        if file not in self._lines:
            if file not in self.texts and self._may_read(file) and (text := read_text(file)):
                self.texts[file] = text
            text = self.texts.get(file)
            self._lines[file] = text.removesuffix("\n").split("\n") if text else []
        return self._lines[file]

    def excerpt(self, frame: Frame) -> Excerpt | None:
        lines = self.lines(frame.file) if frame.file else []
        if not frame.line or frame.line > len(lines):
            return None
        line = lines[frame.line - 1].rstrip()
        # Compilers count columns in bytes.
        head = line.encode(errors="surrogateescape")[: max((frame.column or 0) - 1, 0)]
        start = len(head.decode(errors="surrogateescape"))
        if not frame.column or start >= len(line):
            start, end = len(line) - len(line.lstrip()), len(line)
        else:
            end = _end_of_word(line, start, "_." if line.lstrip()[0] == "(" else "_")
        return Excerpt(shown(line[:start]), shown(line[start:end]), shown(line[end:]))

    def _may_read(self, file: str) -> bool:
        if self._module is None:
            return False
        return file == self._module or file.lower().endswith(_SUFFIXES)


def shown(source: str) -> str:
    return escape(source.replace("\t", " " * _TAB_WIDTH))


def _end_of_word(line: str, start: int, joiners: str) -> int:
    end = start
    while end < len(line) and (line[end].isalnum() or line[end] in joiners):
        end += 1
    return max(end, start + 1)
