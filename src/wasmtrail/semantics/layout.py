"""The structure of a flat function body: where its blocks end, and what coverage counts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from wasmtrail.frontend.module import Body, Code

_CLOSERS = frozenset(("else", "end"))
_ENDS_A_RUN = _CLOSERS | {
    *("loop", "if", "br", "br_if", "br_table", "return", "unreachable"),
    *("call", "call_indirect", "return_call", "return_call_indirect"),
}


class Run(NamedTuple):
    """Instructions that execute together. `else` and `end` are not among them."""

    probe: int
    length: int


def distinct_targets(labels: Sequence[int], default: int) -> list[int]:
    return sorted({*labels, default})


class Layout:
    """A position is an index into `instructions`. A probe is a flag for one run or one arm."""

    def __init__(self, body: Body) -> None:
        self.locals = body.locals
        self.instructions = body.instructions
        self.ends: dict[int, int] = {}
        self.elses: dict[int, int] = {}
        self.runs: dict[int, Run] = {}
        self.arms: dict[int, range] = {}
        """The probes of each branch instruction. That for a true condition comes first."""
        self.probe_count = 0

        opened, start = [-1], 0
        for position, (name, immediates, _) in enumerate(body.instructions):
            if name == "block":
                opened.append(position)
            if name not in _ENDS_A_RUN:
                continue
            length = position - start + (name not in _CLOSERS)
            if length:
                self.runs[start] = Run(self._new_probes(1).start, length)
            start = position + 1
            if name in ("loop", "if"):
                opened.append(position)
            elif name == "else":
                self.elses[opened[-1]] = position
            elif name == "end":
                self.ends[opened.pop()] = position
            if name in ("if", "br_if"):
                self.arms[position] = self._new_probes(2)
            elif name == "br_table":
                self.arms[position] = self._new_probes(len(distinct_targets(*immediates)))
        self.instruction_count = sum(run.length for run in self.runs.values())

    def _new_probes(self, count: int) -> range:
        self.probe_count += count
        return range(self.probe_count - count, self.probe_count)


_LAYOUTS: WeakKeyDictionary[Callable[[], Body], Layout] = WeakKeyDictionary()


def layout_of(code: Code) -> Layout:
    """Each body is decoded once for as long as its module lives."""
    layout = _LAYOUTS.get(code.decode)
    if layout is None:
        layout = _LAYOUTS[code.decode] = Layout(code.decode())
    return layout
