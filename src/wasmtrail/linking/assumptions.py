"""The choices that the specification leaves to an engine, where a program could notice them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from wasmtrail.frontend.limits import MAX_MEMORY64_PAGES
from wasmtrail.frontend.module import Feature, Module


def engine_assumptions(modules: Sequence[Module]) -> Iterator[str]:
    if any(Feature.RELAXED_SIMD in module.features for module in modules):
        yield (
            "relaxed SIMD is deterministic: a multiply-add is fused, a dot product is signed, and "
            "the other instructions act as their strict forms do"
        )
    if any(
        memory.is_64 and (memory.maximum is None or memory.maximum > MAX_MEMORY64_PAGES)
        for module in modules
        for memory in module.memories
    ):
        yield "a 64-bit memory fails to grow to 4 GiB"
