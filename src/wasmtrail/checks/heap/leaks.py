"""Heap blocks that nothing points to when the program ends."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.checks.heap import blocks
from wasmtrail.checks.heap.model import Heap
from wasmtrail.frontend.module import Program
from wasmtrail.guest import Check, Failure, Guest
from wasmtrail.runtime import Value

# Enough to get from an allocation in libc++ to the line that asked for it.
_CALLS_KEPT = 24
_ENDS_AT_ONCE = ("__wasi_proc_exit", "_Exit", "_exit")
_ENDS_IN_ORDER = ("exit", "_start", "")
_END_OF_PROOF = "4kani12end_of_proof"  # Part of its mangled name.


class Leaks(Check):
    def __init__(self, program: Program, heap: Heap) -> None:
        self._modules = program.modules
        self.is_in_force = heap.is_replaced

    def begin(self, guest: Guest) -> None:
        if self.is_in_force and (sanitizer := guest.sanitizer()):
            sanitizer.keep_calls(_CALLS_KEPT)

    def finish(self, guest: Guest, results: Sequence[Value] | None) -> None:
        if self.is_in_force and (results is not None or self._exits_in_order(guest)):
            roots = results or ()
            counts = Value(32, results is None), Value(32, len(roots))
            guest.call_native("check_leaks", (*counts, *roots))

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure | None:
        """The finding is placed where the block was allocated."""
        if kind != "memory-leak" or not (sanitizer := guest.sanitizer()):
            return None
        by_base = {block.base: block for block in blocks.allocated_blocks(guest)}
        first, *others = (by_base[base] for base in sanitizer.leaks)
        message = f"nothing points to {blocks.described(guest, first)} when the program ends"
        if others:
            size = sum(guest.peek(block.size) for block in others)
            message += f", nor to {len(others):,} more of {size:,} bytes in all"
        failure = blocks.failure(guest, kind, message, first)
        failure.stack = failure.allocated_at
        return failure

    def _exits_in_order(self, guest: Guest) -> bool:
        """Like LeakSanitizer, it leaves alone a program that skips its exit handlers."""
        names = (
            self._modules[module].function_names.get(at, "") for module, at, _ in guest.stack()
        )
        caller = next((name for name in names if name not in _ENDS_AT_ONCE), "")
        return caller in _ENDS_IN_ORDER or _END_OF_PROOF in caller
