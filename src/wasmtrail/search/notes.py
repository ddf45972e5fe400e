"""Collects what host functions note for the report: assumptions, and inputs made or read."""

from __future__ import annotations

from collections import Counter

from wasmtrail.guest import Note
from wasmtrail.results import Report

NoteCounts = Counter[tuple[Note, str]]


class Notes:
    def __init__(self, earlier: Report | None) -> None:
        self._counts: NoteCounts = Counter()
        # An earlier report with at least one path lists every input that is still unread.
        self._candidates = earlier.unread_inputs if earlier and earlier.paths else None
        if earlier:
            self._counts[Note.MADE, ""] = earlier.symbolic and self._candidates is not None
            self._counts.update((Note.ASSUMED, text) for text in earlier.assumptions)

    def add(self, counts: NoteCounts) -> None:
        self._counts.update(counts)

    def assumptions(self, given: tuple[str, ...]) -> tuple[str, ...]:
        """The `given` assumptions, then the noted ones, sorted because workers race."""
        return (*given, *sorted(set(self._texts(Note.ASSUMED)).difference(given)))

    def unread_inputs(self) -> tuple[str, ...]:
        names = self._texts(Note.OFFERED) if self._candidates is None else self._candidates
        return tuple(name for name in names if not self._counts[Note.READ, name])

    def is_symbolic(self) -> bool:
        """Whether the runs made any input, other than those offered and never read."""
        unread = sum(self._counts[Note.OFFERED, name] for name in self.unread_inputs())
        return self._counts[Note.MADE, ""] > unread

    def _texts(self, kind: Note) -> list[str]:
        return [text for each, text in self._counts if each is kind]
