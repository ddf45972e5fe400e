"""Shortens a call stack to the rows that a person wants to see."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from wasmtrail.frontend.source_map.runtimes import is_runtime_file, is_runtime_function
from wasmtrail.report.wording import counted
from wasmtrail.results import Frame


class Row(NamedTuple):
    frame: Frame | None
    """None stands for frames that are left out."""
    frames: int
    noun: str = "frame"

    @property
    def remark(self) -> str:
        if self.frame is None:
            return f"... {counted(self.frames, self.noun)}"
        return f" ({self.frames:,} times)" if self.frames > 1 else ""


def stack_rows(frames: Sequence[Frame], most: int) -> list[Row]:
    rows = _without_libraries([Row(frame, len(list(run))) for frame, run in groupby(frames)])
    if len(rows) > most + 1:
        middle = slice(most * 2 // 3, -(most // 3))
        rows[middle] = [Row(None, sum(row.frames for row in rows[middle]))]
    return rows


def _without_libraries(rows: list[Row]) -> list[Row]:
    """Of each stretch of library code, only the function that the user's code called is kept."""
    stretches = [(is_library, list(each)) for is_library, each in groupby(rows, _is_library)]
    if len(stretches) < 2:
        return rows
    kept = []
    for is_library, stretch in stretches:
        hidden = stretch if stretch is stretches[-1][1] else stretch[:-1]
        if is_library and len(hidden) > 1:
            kept.append(Row(None, sum(row.frames for row in hidden), "library frame"))
            kept += stretch[len(hidden) :]
        else:
            kept += stretch
    return kept


def _is_library(row: Row) -> bool:
    assert row.frame is not None
    file = row.frame.file
    return is_runtime_file(file) if file else is_runtime_function(row.frame.function)
