"""The native runtime: terms, shadow memory, frames, the branch trace and snapshots."""

from wasmtrail.runtime._native import Op, Terms, Trap, Value

__all__ = ["Op", "Terms", "Trap", "Value"]
