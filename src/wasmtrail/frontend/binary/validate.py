"""Validation by Wasmtime, under exactly the features that wasmtrail supports."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import NamedTuple, TypeVar

from wasmtrail.errors import InputError, UnsupportedError
from wasmtrail.frontend.binary.reader import HEADER_SIZE, MAGIC, MALFORMED
from wasmtrail.frontend.binary.wasmtime_library import RejectedError, validate_with
from wasmtrail.frontend.limits import MAX_LOCALS
from wasmtrail.frontend.module import Feature

COMPONENTS_REFUSED = (
    "this is a component, and components are not supported; give the core module inside it"
)

_ALWAYS = (
    "wasm_bulk_memory",
    "wasm_multi_memory",
    "wasm_multi_value",
    "wasm_reference_types",
    "wasm_simd",
    "wasm_tail_call",
)
# A feature comes before those that it builds on.
_SWITCHES = {
    Feature.GC: "wasm_gc",
    Feature.EXCEPTIONS: "wasm_exceptions",
    Feature.FUNCTION_REFERENCES: "wasm_function_references",
    Feature.MEMORY64: "wasm_memory64",
    Feature.THREADS: "wasm_threads",
    Feature.RELAXED_SIMD: "wasm_relaxed_simd",
}
_UNSUPPORTED = {
    "wasm_stack_switching": "stack switching",
    "wasm_wide_arithmetic": "wide arithmetic",
    "wasm_custom_page_sizes": "custom page sizes",
    "wasm_compact_imports": "compact imports",
}
# Wasmtime has no switch for these, so its message has to tell.
_UNSUPPORTED_BY_MESSAGE = {
    "shared-everything threads": r"shared.everything.threads",
    "custom descriptors": r"custom.descriptors",
    "memory control": r"memory.control",
}
_USES_LEGACY_EXCEPTIONS = "legacy_exceptions feature required"
_COMPONENT_LAYER = b"\x01\x00"

_T = TypeVar("_T")


class Rejection(NamedTuple):
    cause: str
    offset: int | None
    kind: type[InputError] = InputError


def switches(features: Collection[Feature] = (), extra: Collection[str] = ()) -> dict[str, bool]:
    """Wasmtime's settings for a module that uses `features`."""
    wanted = {*_ALWAYS, *extra, *(_SWITCHES[each] for each in features if each in _SWITCHES)}
    every = (*_ALWAYS, *_SWITCHES.values(), *_UNSUPPORTED, "wasm_component_model")
    return {switch: switch in wanted for switch in every}


def validate(binary: bytes) -> frozenset[Feature] | Rejection:
    """The features that `binary` needs, or else why it cannot be loaded."""
    if binary.startswith(MAGIC) and binary[6:HEADER_SIZE] == _COMPONENT_LAYER:
        return Rejection(COMPONENTS_REFUSED, None, UnsupportedError)
    if _rejection_with(binary, switches()) is None:
        return frozenset()
    rejection = _rejection_with(binary, switches(_SWITCHES))
    if rejection is None:
        return frozenset(_needed(binary, _SWITCHES, switches))
    fault = _rejection_with(binary, switches(_SWITCHES, _UNSUPPORTED))
    if fault is None:
        needed = _needed(binary, _UNSUPPORTED, partial(switches, _SWITCHES))
        return _unsupported([_UNSUPPORTED[each] for each in needed], rejection.offset)
    if fault.cause.startswith(_USES_LEGACY_EXCEPTIONS):
        return _validate_legacy(binary, fault)
    # With every feature on, what is left is a real fault. If it is the same one, though, the
    # first message is the plainer.
    return _explained(binary, rejection if rejection.offset == fault.offset else fault)


def _validate_legacy(binary: bytes, first: Rejection) -> frozenset[Feature] | Rejection:
    from wasmtrail.frontend.binary.legacy import MisplacedError, translate

    try:
        translation = translate(binary)
    except MisplacedError as error:
        return Rejection(error.cause, error.offset)
    except MALFORMED:
        return _explained(binary, Rejection("the module is malformed", None))
    found = validate(translation.binary) if translation.changes_code else first
    if not isinstance(found, Rejection):
        return found | {Feature.LEGACY_EXCEPTIONS}
    if found.cause.startswith(_USES_LEGACY_EXCEPTIONS):
        found = found._replace(cause="this `try`, or the function that it is in, is malformed")
    if found.offset is None or not translation.changes_code:
        return found
    return found._replace(offset=translation.original_offset(found.offset))


def _rejection_with(binary: bytes, settings: Mapping[str, bool]) -> Rejection | None:
    try:
        validate_with(binary, settings)
    except RejectedError as error:
        message = " ".join(str(error).split())
        if located := re.fullmatch(r"(.*) \(at offset (0x[0-9a-f]+)\)", message):
            return Rejection(located[1], int(located[2], 16))
        return Rejection(message, None)
    return None


def _needed(
    binary: bytes, among: Iterable[_T], settings: Callable[[list[_T]], Mapping[str, bool]]
) -> list[_T]:
    needed = list(among)
    for feature in among:
        others = [each for each in needed if each != feature]
        if _rejection_with(binary, settings(others)) is None:
            needed = others
    return needed


def _unsupported(features: list[str], offset: int | None) -> Rejection:
    noun = "feature" if len(features) == 1 else "features"
    return Rejection(f"unsupported {noun}: {', '.join(features)}", offset, UnsupportedError)


def _explained(binary: bytes, rejection: Rejection) -> Rejection:
    from wasmtrail.frontend.binary.places import missing_part

    if missing := missing_part(binary):
        return Rejection(f"the module is cut short: {missing}", len(binary))
    for feature, pattern in _UNSUPPORTED_BY_MESSAGE.items():
        if re.search(pattern, rejection.cause):
            return _unsupported([feature], rejection.offset)
    if rejection.cause.startswith("too many locals"):
        cause = f"a function has more locals than the limit of {MAX_LOCALS:,}"
        return Rejection(cause, rejection.offset, UnsupportedError)
    return rejection
