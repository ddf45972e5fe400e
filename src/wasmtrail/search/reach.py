"""Measures how much of the user's own code a search has reached.

This is the last defence against a `safe` that says nothing, because the code under test never ran.
So it also counts the functions that were never entered, and those that the linker dropped because
nothing leads to them from the entry.
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from time import monotonic

from wasmtrail.frontend.module import Module, Program
from wasmtrail.frontend.source_map import SourceMap
from wasmtrail.frontend.source_map.own_lines import FunctionLines, Line
from wasmtrail.results import Reach
from wasmtrail.semantics.layout import layout_of

_MOST_NAMED = 3  # How many of the largest functions that never ran the report names.
# Bytes of never-run functions to decode, to count their instructions. Decoding more would take
# longer than many searches do, so the count for the rest is estimated from their size.
_MOST_BYTES_DECODED = 50_000
_END_AND_ELSE = b"\x0b\x05"

_Missed = tuple[int, Callable[[], str]]
"""A function that never ran: its size, and how to find its name, which takes long."""


def measure_reach(
    program: Program, executed: Iterable[int], deadline: float = math.inf
) -> Reach | None:
    """The reach of the `executed` offsets. None if no code is the user's, or the deadline passes.

    With a deadline no function is named, since finding one name can take long.
    """
    offsets = sorted(executed)
    parts = [
        _Part(module, offsets, origin.offset, deadline)
        for module, origin in zip(program.modules, program.origins(), strict=True)
    ]
    try:
        reach, never_ran = _by_lines(parts)
        if not reach.total:
            reach, never_ran = _by_instructions(parts)
    except TimeoutError:
        return None
    if reach.is_mostly_missed and deadline == math.inf:
        largest = heapq.nlargest(_MOST_NAMED, never_ran, key=lambda each: each[0])
        return replace(reach, never_ran=tuple(name() for _, name in largest))
    return reach if reach.total else None


class _Part:
    """One module of the program."""

    def __init__(self, module: Module, executed: list[int], origin: int, deadline: float) -> None:
        self.module, self.map = module, SourceMap(module)
        self._executed, self._origin, self._deadline = executed, origin, deadline

    def executed_in(self, start: int, end: int) -> int:
        """How many instructions ran between these offsets."""
        executed, origin = self._executed, self._origin
        return bisect_left(executed, origin + end) - bisect_left(executed, origin + start)

    def check_time(self) -> None:
        if monotonic() > self._deadline:
            raise TimeoutError


def _by_lines(parts: Sequence[_Part]) -> tuple[Reach, Iterable[_Missed]]:
    ran: set[Line] = set()
    missed: set[Line] = set()
    unentered: dict[Line, tuple[set[Line], Callable[[], str]]] = {}
    for part in parts:
        for function in part.map.own_lines():
            part.check_time()
            if function.extent and part.executed_in(function.extent.start, function.extent.stop):
                for line, has_run in _lines_run(part, function):
                    (ran if has_run else missed).add(line)
            elif lines := function.lines():
                missed |= lines
                if function.heading:
                    unentered[function.heading] = lines, function.name
    # The lines of a function that was never entered may have run where it was inlined.
    never_ran = ((len(lines), name) for lines, name in unentered.values() if ran.isdisjoint(lines))
    return Reach("lines", len(ran), len(ran | missed)), never_ran


def _lines_run(part: _Part, function: FunctionLines) -> Iterator[tuple[Line, bool]]:
    for line, start, end in function.spans():
        if part.executed_in(start, end):
            yield line, True
        elif part.module.binary[start:end].strip(_END_AND_ELSE):
            yield line, False


def _by_instructions(parts: Sequence[_Part]) -> tuple[Reach, Iterable[_Missed]]:
    covered = total = 0
    never_ran: list[_Missed] = []
    decoded_bytes = decoded = other_bytes = 0
    for part in parts:
        for index, code in part.module.code.items():
            part.check_time()
            if not part.map.is_user_function(index):
                continue
            size = code.end - code.start
            if ran := part.executed_in(code.start, code.end):
                covered, total = covered + ran, total + layout_of(code).instruction_count
                continue
            never_ran.append((size, partial(part.map.function_name, index)))
            if decoded_bytes + size <= _MOST_BYTES_DECODED:
                decoded_bytes += size
                decoded += layout_of(code).instruction_count
            else:
                other_bytes += size
    # The 50 and 100 are a prior of two bytes per instruction, for when little was decoded.
    total += decoded + other_bytes * (decoded + 50) // (decoded_bytes + 100)
    return Reach("instructions", covered, total), never_ran
