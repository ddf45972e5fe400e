"""The native runtime: terms, shadow memory, frames, the branch trace and snapshots."""

from wasmtrail.runtime._native import (
    MOST_CALL_DEPTH,
    Answer,
    Branch,
    Evaluator,
    Halt,
    Machine,
    Op,
    SnapshotMode,
    Stop,
    Terms,
    Trap,
    Value,
    arity,
    entry_points,
    fold,
    release_free_memory,
)

__all__ = [
    "MOST_CALL_DEPTH",
    "Answer",
    "Branch",
    "Evaluator",
    "Halt",
    "Machine",
    "Op",
    "SnapshotMode",
    "Stop",
    "Terms",
    "Trap",
    "Value",
    "arity",
    "entry_points",
    "fold",
    "release_free_memory",
]
