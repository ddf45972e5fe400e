"""Stands in for function imports that nothing defines: ends the path, or returns new inputs."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.frontend.module import FunctionType, Import
from wasmtrail.guest import Guest, HostFunction, Note, answers
from wasmtrail.guest.answers import refused
from wasmtrail.linking.references import can_be_symbolic, new_input
from wasmtrail.runtime import Value

# Imports that never return. A made-up result would run code that no real run reaches.
_UNWINDING = {
    **dict.fromkeys(
        ("__cxa_throw", "__cxa_rethrow", "__resumeException", "_Unwind_RaiseException"),
        "throws an exception in JavaScript; build with -fwasm-exceptions",
    ),
    **dict.fromkeys(
        ("longjmp", "_longjmp", "siglongjmp", "emscripten_longjmp", "_emscripten_throw_longjmp"),
        "unwinds the stack in JavaScript; build with -sSUPPORT_LONGJMP=wasm",
    ),
}


def unknown_function(
    item: Import, type: FunctionType, symbolic: bool, has_heap: bool
) -> HostFunction:
    if item.module == "env" and item.name in _UNWINDING:
        return refused(item, type, _UNWINDING[item.name], "unmodelled-call")
    if not symbolic:
        return refused(item, type, "is an unknown import")
    for result in type.exact_results:
        if not can_be_symbolic(result):
            return refused(item, type, f"is an unknown import, and a {result} cannot be symbolic")
    name = f"{item.module}.{item.name}"
    names = [f"{name}[{n}]" for n in range(len(type.results))] if type.results[1:] else [name]
    effect = "does nothing but return any value" if type.results else "does nothing"
    assumption = f"the unknown import {name} {effect}"

    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        if answers.is_next(guest, item):
            return answers.play_back(guest, item, type)
        guest.note(Note.ASSUMED, assumption)
        results = zip(names, type.exact_results, strict=False)
        return [part for each in results for part in new_input(guest, *each, has_heap)]

    return HostFunction(type, call)
