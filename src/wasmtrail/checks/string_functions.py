"""What `memcpy`, `memcmp` and their family require of their arguments, beyond what they access.

The functions themselves are in `toolchains/c/support/strings.c`, and call two empty hooks, which
this model replaces. So only C and C++ that wasmtrail builds is checked.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wasmtrail.frontend.module import Module
from wasmtrail.guest import Check, Failure, Guest, HostFunction, native_function, words
from wasmtrail.runtime import Value


class StringFunctions(Check):
    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        return {
            index: function
            for index, name in module.named_functions()
            if (function := _FUNCTIONS.get(name)) and module.functions[index] == function.type
        }


def _overlap(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    destination, source = map(guest.peek, arguments)
    gap, side = abs(destination - source), "after" if destination > source else "before"
    where = f"starts {gap} byte{'s' * (gap > 1)} {side}" if gap else "is"
    message = f"the ranges of a copy overlap: its destination {where} its source"
    raise Failure("overlapping-copy", f"{message}; only memmove allows that")


_FUNCTIONS = {
    "wasmtrail_overlap": HostFunction(words(2), _overlap),
    "wasmtrail_check_readable": native_function(words(2), "check_readable"),
}
