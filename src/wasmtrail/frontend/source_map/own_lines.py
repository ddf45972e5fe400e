"""The lines of the user's own files that each function was compiled from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from wasmtrail.frontend.source_map.line_program import State

Line = tuple[str, int]
"""A file, and a number from 1."""


class FunctionLines(NamedTuple):
    """One sequence of a line table. Compilers for WebAssembly write one for each function."""

    states: list[State]
    files: Mapping[int, str]
    """The user's own, by their numbers in the table."""
    base: int
    """What turns an address into an offset in the module."""
    is_live: bool
    """False if the linker dropped the code."""
    name: Callable[[], str]

    @property
    def extent(self) -> range:
        """The offsets of its code."""
        first, end = self.states[0][0], self.states[-1][0]
        return range(self.base + first, self.base + end) if self.is_live else range(0)

    @property
    def heading(self) -> Line | None:
        """None for a library's function, which may have the user's code inlined."""
        _, file, line, _ = self.states[0]
        return (self.files[file], line) if file in self.files else None

    def lines(self) -> set[Line]:
        files = self.files
        numbered = {state[1:3] for state in self.states[:-1]}
        return {(files[file], line) for file, line in numbered if line > 0 and file in files}

    def spans(self) -> Iterator[tuple[Line, int, int]]:
        """Each stretch of its code that belongs to one line, as a start and an end offset."""
        files, base = self.files, self.base
        for (start, file, line, _), (end, _, _, _) in pairwise(self.states):
            if line > 0 and file in files:
                yield (files[file], line), base + start, base + end
