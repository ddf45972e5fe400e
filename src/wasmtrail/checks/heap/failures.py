"""Lets any one allocation of a path return null."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from wasmtrail.checks.heap.model import Heap
from wasmtrail.frontend.module import Module, Program, ValueType
from wasmtrail.guest import Check, Guest, HostFunction, Proceed, failed_allocation
from wasmtrail.results import Input
from wasmtrail.runtime import Value

INPUT = "failing_allocation"
"""Which one fails, counting from 1. None does if the program makes fewer."""

# Rust's containers call one of these when they get no memory, and it aborts.
_GIVES_UP = re.compile(r"(?:_ZN|_R\w*)?\d*alloc(?:::|\d+)alloc(?:::|\d+)handle_alloc_error.*")
# C++ without exceptions, and wasi-libc as it sets up, call one of these for the same cause.
_ENDS = ("abort", "_Exit")
_LIBRARY_CALLERS = re.compile(
    r"operator new.*|_Zn[wa][mj].*|.*__throw_bad_alloc.*"
    r"|__wasilibc_(?:initialize_environ|populate_preopens)"
)


class AllocationFailure(Check):
    def __init__(self, program: Program, heap: Heap) -> None:
        self._main = program.main
        self.is_in_force = heap.is_replaced

    def begin(self, guest: Guest) -> None:
        if self.is_in_force:
            (ordinal,) = guest.new_input(INPUT, ValueType.I32)
            guest.call_native("fail_allocation", (ordinal,))
            failed_allocation.remember(guest, ordinal)

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        if not (self.is_in_force and module is self._main):
            return {}
        return {
            index: HostFunction(module.functions[index], self._end if name in _ENDS else _give_up)
            for index, name in module.function_names.items()
            if index in module.code and (name in _ENDS or _GIVES_UP.fullmatch(name))
        }

    def _end(self, guest: Guest, arguments: Sequence[Value]) -> Proceed:
        callers = (self._main.function_names.get(site.function, "") for site in guest.stack()[:2])
        if any(map(_LIBRARY_CALLERS.fullmatch, callers)):
            failed_allocation.excuse(guest)
        return Proceed(arguments)


def _give_up(guest: Guest, arguments: Sequence[Value]) -> Proceed:
    failed_allocation.excuse(guest)
    return Proceed(arguments)


def fails_an_allocation(inputs: Sequence[Input]) -> bool:
    return any(each.name == INPUT and any(each.data) for each in inputs)
