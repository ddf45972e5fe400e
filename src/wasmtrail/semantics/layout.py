"""The structure of a flat function body: where its blocks end, and what coverage counts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from wasmtrail.frontend.binary.opcodes import INSTRUCTION_NAMES
from wasmtrail.frontend.module import BLOCK_CLOSERS, BLOCK_DIVIDERS, BLOCK_OPENERS, Body, Code

_CLOSERS = BLOCK_CLOSERS | BLOCK_DIVIDERS
_TWO_WAY = frozenset(("if", "br_if", *(name for name in INSTRUCTION_NAMES if "br_on_" in name)))
_CALLS = frozenset(("call", "call_indirect", "call_ref"))
_ENDS_A_RUN = {
    *(_CLOSERS | _TWO_WAY | _CALLS),
    *(f"return_{name}" for name in _CALLS),
    *("loop", "br", "br_table", "return", "unreachable", "throw", "throw_ref", "rethrow"),
}
_ALLOCATIONS = frozenset(
    name
    for name in INSTRUCTION_NAMES
    if name == "throw" or name.startswith(("struct.new", "array.new"))
)
_NOTABLE = _ENDS_A_RUN | BLOCK_OPENERS | _ALLOCATIONS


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
        self.catches: dict[int, list[int]] = {}
        """The `catch` and `catch_all` instructions of each `try`."""
        self.handlers: dict[int, int] = {}
        """For each `try` and `try_table`, the first probe: one for each clause, and one for
        passing an exception on. These and the next are not part of the coverage."""
        self.calls_in_try: dict[int, int] = {}
        """The calls that a handler covers, and the first of two probes: it threw, it returned."""
        self.caught: dict[int, int] = {}
        """For each `rethrow`, and the `try` that it names: which hidden local has the exception."""
        self.allocating: set[int] = set()
        """The blocks that have an allocation within them. The function itself is -1."""
        self.probe_count = 0
        self._survey()
        self.instruction_count = sum(run.length for run in self.runs.values())
        self.most_caught = max(self.caught.values(), default=-1) + 1
        self.allocates = bool(self.allocating)

    def _survey(self) -> None:
        opened, start = [-1], 0
        trying: list[int] = []
        for position, (name, immediates, _) in enumerate(self.instructions):
            if name not in _NOTABLE:
                continue
            if name in _ENDS_A_RUN:
                if length := position - start + (name not in _CLOSERS):
                    self.runs[start] = Run(self._new_probes(1).start, length)
                start = position + 1
            if name in _TWO_WAY:
                self.arms[position] = self._new_probes(2)
            elif name == "br_table":
                self.arms[position] = self._new_probes(len(distinct_targets(*immediates)))
            elif trying and name in _CALLS:
                self.calls_in_try[position] = self._new_probes(2).start
            elif name == "rethrow":
                self._keep_exception(position, opened[: len(opened) - immediates[0]])
            elif name in _ALLOCATIONS:
                self.allocating.add(opened[-1])
            if name in BLOCK_OPENERS:
                opened.append(position)
                if name.startswith("try"):
                    trying.append(position)
            elif name in _CLOSERS:
                if trying and trying[-1] == opened[-1]:
                    trying.pop()
                self._close(name, position, opened)

    def _close(self, name: str, position: int, opened: list[int]) -> None:
        block = opened[-1]
        if name == "else":
            self.elses[block] = position
        elif name in BLOCK_DIVIDERS:
            self.catches.setdefault(block, []).append(position)
        else:
            self.ends[opened.pop()] = position
            if opened and block in self.allocating:
                self.allocating.add(opened[-1])
            opener, immediates, _ = self.instructions[block]
            if opener.startswith("try"):
                clauses = immediates[1] if opener == "try_table" else self.catches.get(block, ())
                self.handlers[block] = self._new_probes(len(clauses) + 1).start

    def _keep_exception(self, position: int, around: list[int]) -> None:
        local = sum(block in self.catches for block in around[:-1])
        self.caught[position] = self.caught[around[-1]] = local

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
