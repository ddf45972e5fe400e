"""Keeps the live progress moving while the search is inside one long query or compilation."""

from __future__ import annotations

import threading
from dataclasses import replace
from time import monotonic
from typing import Self, TextIO

from wasmtrail.api.session import Display
from wasmtrail.report.progress import LiveProgress
from wasmtrail.report.terminal import is_terminal
from wasmtrail.results import Finding, Progress

_TICK_SECONDS = 0.25


class Ticker(Display):
    def __init__(self, stream: TextIO) -> None:
        self._live = LiveProgress(stream)
        self._is_terminal = is_terminal(stream)
        self._lock, self._has_ended = threading.Lock(), threading.Event()
        self._latest: tuple[Progress, float] | None = None

    def __enter__(self) -> Self:
        if self._is_terminal:
            threading.Thread(target=self._tick, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._has_ended.set()
            self._live.__exit__()

    def notify(self, text: str) -> None:
        with self._lock:
            self._live.notify(text)

    def finding(self, finding: Finding) -> None:
        with self._lock:
            self._live.finding(finding)

    def update(self, progress: Progress) -> None:
        with self._lock:
            self._latest = progress, monotonic()
            self._live.update(progress)

    def _tick(self) -> None:
        while not self._has_ended.wait(_TICK_SECONDS):
            with self._lock:
                if self._latest and not self._has_ended.is_set():
                    progress, at = self._latest
                    seconds = progress.seconds + monotonic() - at
                    self._live.update(replace(progress, seconds=seconds))
