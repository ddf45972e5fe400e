"""The deadline and stop flag of an exploration, which every long-running part polls."""

from __future__ import annotations

import math
from time import monotonic


class Stopper:
    def __init__(self, seconds: float | None = None, started: float | None = None) -> None:
        self.started = monotonic() if started is None else started
        self.deadline = math.inf if seconds is None else self.started + seconds
        self.margin = 0.0
        """How many seconds before the deadline to stop, so as to have finished by then."""
        self.reason: str | None = None

    def stop(self, reason: str) -> None:
        """Requests a stop, and keeps the first reason given. Safe in a signal handler."""
        if self.reason is None:
            self.reason = reason
            self.deadline = min(self.deadline, monotonic())

    def should_stop(self) -> bool:
        if monotonic() < self.deadline - self.margin:
            return False
        self.stop("timeout")
        return True

    def elapsed(self) -> float:
        return monotonic() - self.started

    def seconds_left(self) -> float:
        return max(self.deadline - monotonic(), 0.0)
