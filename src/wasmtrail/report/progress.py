"""A status line that is redrawn while an exploration runs."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Self, TextIO

from wasmtrail.report.terminal import is_terminal, paint, wants_colour
from wasmtrail.report.wording import counted, duration, escape, position, shortened
from wasmtrail.results import Finding, Progress

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_RATE_SAMPLES = 30
_ERASE_LINE = "\r\x1b[K"


class LiveProgress:
    """Writes nothing but notices unless the stream is a terminal and the run takes a while."""

    def __init__(self, stream: TextIO, clock: Callable[[], float] = monotonic) -> None:
        self._stream, self._clock = stream, clock
        self._is_live, self._colour = is_terminal(stream), wants_colour(stream)
        self._due = clock() + _QUIET_SECONDS
        self._samples: deque[Progress] = deque(maxlen=_RATE_SAMPLES)
        self._news: list[str] = []
        self._is_drawn = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._write("")

    def notify(self, text: str) -> None:
        self._write("".join(f"{escape(line)}\n" for line in text.splitlines()))

    def finding(self, finding: Finding) -> None:
        """It appears with the next update."""
        if self._is_live:
            place = finding.place
            where = f" at {position(place)} in {escape(place.function)}" if place else ""
            kind = paint(f"found {escape(finding.kind)}", "bugs", self._colour)
            finder = ", by the fuzzer" if finding.found_by == "fuzzer" else ""
            self._news.append(f"{kind}{shortened(where, 200)}{finder}\n")

    def update(self, progress: Progress) -> None:
        if not self._is_live or self._clock() < self._due:
            return
        self._due = self._clock() + _REDRAW_SECONDS
        self._samples.append(progress)
        # A line that wraps could not be erased.
        status = self._status(progress)[: self._columns() - 1]
        self._write("".join(self._news) + paint(status, "dim", self._colour))
        self._news, self._is_drawn = [], True

    def _status(self, now: Progress) -> str:
        earlier = self._samples[0]

        def rate(more: int) -> str:
            seconds = now.seconds - earlier.seconds
            return f" ({more / seconds:,.0f}/s)" if seconds > 0 else ""

        paths = counted(now.paths, "path") + rate(now.paths - earlier.paths)
        parts = [duration(now.seconds), paths, f"{now.frontier:,} waiting"]
        if now.instructions:
            parts.append(f"{100 * now.instructions_covered // now.instructions}% covered")
        parts.append(counted(now.findings, "finding"))
        if now.executions:
            parts.append(f"{now.executions:,} fuzzed{rate(now.executions - earlier.executions)}")
        return " | ".join(parts)

    def _columns(self) -> int:
        with suppress(OSError, ValueError):
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        return 80

    def _write(self, text: str) -> None:
        text = _ERASE_LINE + text if self._is_drawn else text
        self._is_drawn = False
        if text and self._stream is not None:
            with suppress(OSError, ValueError):  # A closed terminal must not end the search.
                self._stream.write(text)
                self._stream.flush()
