"""What a lone file and a Cargo package have in common: targets that can be built in three ways."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple, Protocol

from wasmtrail.errors import InputError

_FIRST_ERROR = re.compile(r"^error(?:\[\w+\])?: (.*)\n *--> (.+?):(\d+:\d+)\n", re.MULTILINE)
_NO_MAIN = re.compile(r"error\[E0601\]|undefined symbol: (?:main|__main_\w+)$", re.MULTILINE)
_MOST_LINES = 60


class Mode(Enum):
    """Whose build it imitates. The value holds the flags that every crate gets."""

    PLAIN = ()
    FUZZING = ("--cfg=fuzzing",)
    # Proofs may be linked beside another build of the same crates, so their symbols must differ.
    # With one object file for each crate, a `#[no_mangle]` name that both have is an error.
    KANI = ("--cfg=kani", "-Cmetadata=kani", "-Ccodegen-units=1")


class Target(NamedTuple):
    name: str
    source: Path
    kind: str
    """`lib`, `bin`, `example`, `test` or `bench`."""

    @property
    def shown(self) -> str:
        return os.path.relpath(self.source)


class Library(NamedTuple):
    """A target that was built as an rlib."""

    path: Path
    search_flags: Sequence[str] = ()
    """With which rustc finds what it depends on."""


class BuildError(Exception):
    def __init__(self, output: str) -> None:
        self.output = output

    @property
    def lacks_main(self) -> bool:
        return bool(_NO_MAIN.search(self.output))

    @property
    def summary(self) -> str:
        if first := _FIRST_ERROR.search(self.output):
            return f"{first[2]}:{first[3]}: {first[1]}"
        causes = re.findall(r"error: (.*)", self.output)
        return next((each for each in causes if not each.startswith("linking with")), "no cause")

    def for_user(self, source: Path) -> InputError:
        """Starts at the first error, whose place becomes that of the message."""
        first = _FIRST_ERROR.search(self.output)
        lines = self.output[first.end() if first else 0 :].strip("\n").splitlines()
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"({len(lines) - _MOST_LINES} more lines)"]
        if first is None:
            return InputError(str(source), "\n".join(["cannot be compiled:", *lines]))
        return InputError(first[2], "\n".join([first[1], *lines]), first[3])


class Project(Protocol):
    """Its builds raise `BuildError`."""

    @property
    def targets(self) -> Sequence[Target]:
        """Those that the user means, with the library first."""

    @property
    def text(self) -> str:
        """Its sources, in which to look for the words that a kind of harness needs."""

    @property
    def has_other_sources(self) -> bool:
        """Whether there may be more than `text`."""

    def module(self, target: Target, mode: Mode, link_flags: Sequence[str] = ()) -> bytes: ...

    def library(self, target: Target) -> Library:
        """In the mode for proofs."""


def read_text(file: Path) -> str:
    """Empty if it cannot be read, which the compiler will report if it matters."""
    try:
        return file.read_text(errors="replace") if file.is_file() else ""
    except OSError:
        return ""
