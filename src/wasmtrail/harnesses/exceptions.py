"""The import through which C++ built by wasmtrail reports an exception that nothing caught."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.guest import Failure, Guest, HostFunction, failed_allocation, words
from wasmtrail.harnesses.strings import read_message
from wasmtrail.runtime import Value

_BAD_ALLOC = "St9bad_alloc"


class Uncaught(Failure):
    """Its place is the `throw`, which only the engine still knows."""


def describe(mangled_type: str, what: str) -> str:
    from wasmtrail.frontend.source_map.demangle import demangle_type

    message = f"uncaught C++ exception of type {demangle_type(mangled_type)}"
    return f"{message}: {what}" if what else message


def _uncaught(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    type, what = (read_message(guest, each) for each in arguments)
    if type == _BAD_ALLOC:
        failed_allocation.excuse(guest)
    raise Uncaught("assertion", describe(type, what))


UNCAUGHT = HostFunction(words(2), _uncaught)
