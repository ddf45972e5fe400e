"""Concrete inputs to start from."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.host.engine_guest import model_of
from wasmtrail.results import Input

Seed = bytes | Sequence[Input]
"""The content of a plain file, or the inputs of a saved test."""


def seed_model(seed: Seed, first_inputs: Sequence[Input]) -> list[int]:
    """`first_inputs` are those made before the program starts.

    A plain file is standard input if that is symbolic. Otherwise it fills the inputs in order.
    """
    if not isinstance(seed, bytes):
        return model_of(seed)
    has_stdin = any(each.name == "stdin" and each.type == "bytes" for each in first_inputs)
    rest, filled = seed, []
    for each in first_inputs:
        size = len(each.data) if each.name == "stdin" or not has_stdin else 0
        filled.append(Input(each.type, rest[:size].ljust(len(each.data), b"\0"), each.name))
        rest = rest[size:]
    # A libFuzzer harness goes on to ask how much of standard input it gets.
    return model_of(filled) + ([len(seed) - len(rest)] if has_stdin else list(rest))
