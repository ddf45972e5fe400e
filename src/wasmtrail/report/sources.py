"""The user's source text, for showing a place in it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import NamedTuple

from wasmtrail.errors import InputError
from wasmtrail.frontend.binary.reader import MAGIC
from wasmtrail.frontend.encoding import decode_source
from wasmtrail.report.wording import escape, shortened
from wasmtrail.results import Frame

_MOST_BYTES = 2 << 20
_TAB_WIDTH = 4
# Debug information can name any file, and reports get shared: only source code may be copied in.
_SUFFIXES = (
    *(".c", ".h", ".cc", ".cp", ".cpp", ".cxx", ".c++", ".hh", ".hpp", ".hxx", ".h++", ".i", ".ii"),
    *(".inc", ".inl", ".ipp", ".tcc", ".def", ".l", ".y", ".rs", ".zig", ".go", ".swift", ".d"),
    ".ts",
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

    def around(self, most: int) -> Excerpt:
        """With no part longer than `most`."""
        before = self.before if len(self.before) <= most else f"...{self.before[3 - most :]}"
        return Excerpt(before, shortened(self.word, 2 * most), shortened(self.after, most))


class Sources:
    """Texts by file name, read from the disk unless they were saved earlier."""

    def __init__(
        self, module: str, texts: Mapping[str, str] | None = None, directory: str | None = None
    ) -> None:
        """`directory` is where the exploration ran, which names are relative to."""
        self.texts = dict(texts or {})
        self._here = _working_directory()
        self.directory = self._here if directory is None else directory
        self._module = module
        self._lines: dict[str, list[str]] = {}

    def name_of(self, file: str) -> str:
        """What the exploration called a file that has this name in the working directory."""
        if file in self.texts or self._here == self.directory:
            return file
        return os.path.join(self._here, file).removeprefix(self.directory)

    def module_text(self) -> str | None:
        """That of the file that was explored, unless it is a binary."""
        return self.texts[self._module] if self.lines(self._module) else None

    def lines(self, file: str) -> list[str]:
        if file not in self._lines:
            text = self.texts.get(file)
            if text is None and (file == self._module or _is_source(file)):
                text = read_text(os.path.join(self.directory, file))
                if text and not (_is_source(file) or text.lstrip().startswith(("(", ";;", "#"))):
                    text = None
            if text:
                self.texts[file] = text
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
            end = _end_of_word(line, start, "" if _is_source(frame.file or "") else ".")
        return Excerpt(shown(line[:start]), shown(line[start:end]), shown(line[end:]))


def _is_source(file: str) -> bool:
    return file.lower().endswith(_SUFFIXES)


def _working_directory() -> str:
    try:
        return os.path.join(os.getcwd(), "")
    except OSError:
        return ""


def shown(source: str) -> str:
    return escape(source.expandtabs(_TAB_WIDTH))


def _end_of_word(line: str, start: int, joiners: str) -> int:
    word = re.compile(rf"[\w{joiners}]+|[-+*/%<>=!&|^]+").match(line, start)
    return word.end() if word else start + 1
