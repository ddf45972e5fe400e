"""Validation by Wasmtime, under exactly the features that wasmtrail supports."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from wasmtrail.errors import InputError, UnsupportedError
from wasmtrail.frontend.binary.decode import Section
from wasmtrail.frontend.binary.reader import HEADER_SIZE, MAGIC
from wasmtrail.frontend.binary.wasmtime_library import RejectedError, validate_with
from wasmtrail.frontend.limits import MAX_LOCALS

if TYPE_CHECKING:
    import wasmtime

COMPONENTS_REFUSED = (
    "this is a component, and components are not supported; give the core module inside it"
)

_SUPPORTED = (
    "wasm_bulk_memory",
    "wasm_multi_memory",
    "wasm_multi_value",
    "wasm_reference_types",
    "wasm_simd",
    "wasm_tail_call",
)
# A feature comes before those that it builds on.
_UNSUPPORTED = {
    "wasm_stack_switching": "stack switching",
    "wasm_gc": "garbage collection (GC)",
    "wasm_exceptions": "exceptions",
    "wasm_function_references": "typed function references",
    "wasm_memory64": "memory64",
    "wasm_threads": "threads (shared memory and atomics)",
    "wasm_relaxed_simd": "relaxed SIMD",
    "wasm_wide_arithmetic": "wide arithmetic",
    "wasm_custom_page_sizes": "custom page sizes",
}
_COMPONENT_LAYER = b"\x01\x00"
_LEGACY_TRY = b"\x06"


class Rejection(NamedTuple):
    cause: str
    offset: int | None
    kind: type[InputError] = InputError


def features(extra: Collection[str] = ()) -> dict[str, bool]:
    return {
        feature: feature in _SUPPORTED or feature in extra
        for feature in (*_SUPPORTED, *_UNSUPPORTED, "wasm_component_model")
    }


def wasmtime_config() -> wasmtime.Config:
    """A fresh configuration with exactly the features that wasmtrail supports."""
    import wasmtime

    config = wasmtime.Config()
    for feature, enabled in features().items():
        setattr(config, feature, enabled)
    return config


def find_rejection(binary: bytes) -> Rejection | None:
    """Why `binary` cannot be loaded, or None if it is valid and uses only supported features."""
    if binary.startswith(MAGIC) and binary[6:HEADER_SIZE] == _COMPONENT_LAYER:
        return Rejection(COMPONENTS_REFUSED, None, UnsupportedError)
    rejection = _rejection_with(binary, ())
    if rejection is None:
        return None
    fault = _rejection_with(binary, _UNSUPPORTED)
    if fault is None:
        return _unsupported(_needed_features(binary), rejection.offset)
    # With every feature on, what is left is a real fault. If it is the same one, though, the
    # first message is the plainer.
    return _explained(binary, rejection if rejection.offset == fault.offset else fault)


def _rejection_with(binary: bytes, extra: Collection[str]) -> Rejection | None:
    try:
        validate_with(binary, features(extra))
    except RejectedError as error:
        message = " ".join(str(error).split())
        if located := re.fullmatch(r"(.*) \(at offset (0x[0-9a-f]+)\)", message):
            return Rejection(located[1], int(located[2], 16))
        return Rejection(message, None)
    return None


def _needed_features(binary: bytes) -> list[str]:
    needed = set(_UNSUPPORTED)
    for feature in _UNSUPPORTED:
        if _rejection_with(binary, needed - {feature}) is None:
            needed.remove(feature)
    return [name for feature, name in _UNSUPPORTED.items() if feature in needed]


def _unsupported(features: list[str], offset: int | None) -> Rejection:
    noun = "feature" if len(features) == 1 else "features"
    return Rejection(f"unsupported {noun}: {', '.join(features)}", offset, UnsupportedError)


def _explained(binary: bytes, rejection: Rejection) -> Rejection:
    from wasmtrail.frontend.binary.places import find_place, missing_part

    if missing := missing_part(binary):
        return Rejection(f"the module is cut short: {missing}", len(binary))
    offset = rejection.offset
    if offset is None:
        return rejection
    place = find_place(binary, offset)
    # Wasmtime has no switch for the first design of exceptions, so its opcode has to tell.
    at_instruction = place and place.section == Section.CODE and place.instruction is not None
    if at_instruction and binary.startswith(_LEGACY_TRY, offset):
        return _unsupported(["exceptions (legacy)"], offset)
    if rejection.cause.startswith("too many locals"):
        cause = f"a function has more locals than the limit of {MAX_LOCALS:,}"
        return Rejection(cause, offset, UnsupportedError)
    return rejection
