"""Seeds: concrete inputs to start from, and how the exact search follows them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wasmtrail.guest.values import assignment_of
from wasmtrail.results import Input
from wasmtrail.runtime import Branch
from wasmtrail.search.samples import Sample, sample_of

Seed = bytes | Sequence[Input]
"""The content of a plain file, or the inputs of a saved test."""


def seed_assignment(seed: Seed, first_inputs: Sequence[Input]) -> list[int]:
    """The assignment for a seed. `first_inputs` are those made before the program starts.

    A plain file is standard input if that is symbolic. Otherwise it fills the inputs in order.
    """
    if not isinstance(seed, bytes):
        return assignment_of(seed)
    filled, rest = _filled(seed, first_inputs)
    # A libFuzzer harness goes on to ask how much of standard input it gets.
    return assignment_of(filled) + ([len(seed) - len(rest)] if _has_stdin(filled) else list(rest))


def seed_sample(seed: Seed, first_inputs: Sequence[Input]) -> Sample:
    """The sample for a seed. The rest of a plain file serves the next string, or next numbers."""
    if not isinstance(seed, bytes):
        return sample_of(seed)
    filled, rest = _filled(seed, first_inputs)
    if _has_stdin(filled):
        return sample_of([*filled, Input("i32", len(seed).to_bytes(4, "little"), "stdin_length")])
    first, numbers = sample_of(filled), bytearray(8 * len(rest))
    numbers[::8] = rest
    return Sample(first.numbers + numbers, (*first.strings, rest))


def _has_stdin(inputs: Sequence[Input]) -> bool:
    return any(each.name == "stdin" and each.type == "bytes" for each in inputs)


def _filled(rest: bytes, first_inputs: Sequence[Input]) -> tuple[list[Input], bytes]:
    has_stdin, filled = _has_stdin(first_inputs), []
    for each in first_inputs:
        size = len(each.data) if each.name == "stdin" or not has_stdin else 0
        filled.append(Input(each.type, rest[:size].ljust(len(each.data), b"\0"), each.name))
        rest = rest[size:]
    return filled, rest


Offer = Callable[[Sequence[Branch], Branch], int | None]
"""Solves the first of the branches that a seed's input leads to, and returns its index."""
SeedAssignment = Callable[[], Sequence[int]]
"""Reads a seed. An assignment takes eight times the bytes of its file, so none is made ahead."""


class Seeding:
    """Keeps the branches that seeds uncover as a tree, which each later seed walks down."""

    def __init__(self, assignments: Sequence[SeedAssignment], offer: Offer) -> None:
        self._assignments, self._offer = list(reversed(assignments)), offer
        self._root: list[Branch] = []
        self._below: dict[int, list[Branch]] = {}  # By the identity of a branch that was taken.
        self._latest = self._root
        self.waiting: dict[int, Branch] = {}

    def __bool__(self) -> bool:
        return bool(self._assignments)

    def add(self, branches: list[Branch]) -> None:
        self._latest += branches
        self.waiting.update((id(branch), branch) for branch in branches)

    def take(self) -> Branch | None:
        """The branch of the next seed. None if that seed's path has been run."""
        seed, branches = Branch(self._assignments.pop()(), 0, 0), self._root
        while (index := self._offer(branches, seed)) is not None:
            branch = branches[index]
            if self.waiting.pop(id(branch), None):
                self._latest = self._below[id(branch)] = []
                return branch
            branches = self._below[id(branch)]
        return None
