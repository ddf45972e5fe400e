"""Runs that come back to a state that they were in. See `runtime/execution/hang_detector.hpp`."""

from __future__ import annotations

from wasmtrail.guest import Check, Failure, Guest


class Hangs(Check):
    watches_for_hangs = True

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure | None:
        message = "the program comes back to this place in the same state, so it never ends"
        return Failure(kind, message) if kind == "hang" else None
