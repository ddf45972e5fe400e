"""The check for decisions and addresses that depend on uninitialised bytes.

The runtime follows those bytes; see `runtime/exploration/uninitialised.hpp`. They come from the
heap, and from local variables that have red zones.
"""

from __future__ import annotations

from wasmtrail.checks.heap import blocks
from wasmtrail.checks.heap.model import Heap
from wasmtrail.checks.variables.model import Variables
from wasmtrail.frontend import build_note
from wasmtrail.frontend.module import Program
from wasmtrail.guest import Check, Failure, Guest


class Uninitialised(Check):
    def __init__(self, program: Program, heap: Heap, variables: Variables) -> None:
        self._variables, self._module_count = variables, len(program.modules)
        noted = build_note.words_of(program.main) or ()
        self.is_in_force = self.makes_terms = heap.is_replaced or variables.has_red_zones
        if self.makes_terms and not (variables.has_red_zones and "uninitialised" in noted):
            self.assumptions = ("local variables may be read before they are written",)

    def begin(self, guest: Guest) -> None:
        for number in range(self._module_count):
            if sanitizer := guest.sanitizer(number):
                sanitizer.track_writes()

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure | None:
        """The address is a multiple of eight, less than that below the bytes."""
        if kind != "uninitialised-read":
            return None
        start = "a decision or an address depends on uninitialised bytes"
        block = blocks.nearest(guest, blocks.allocated_blocks(guest), address)
        if block and not blocks.distance(guest, block, address):
            source = _part(
                address - block.base, guest.peek(block.size), blocks.described(guest, block)
            )
            return blocks.failure(guest, kind, f"{start} from {source}", block)
        variable = self._variables.local_near(guest, address)
        if variable is None or variable.distance(address):
            return Failure(kind, f"{start} from address {address:#x}")
        source = _part(address - variable.start, variable.size, variable.text)
        return Failure(kind, f"{start} from {source}", variable.made_at)


def _part(offset: int, size: int, whole: str) -> str:
    return whole if size <= 8 else f"offsets {offset} to {min(offset + 8, size) - 1} of {whole}"
