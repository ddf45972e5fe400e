"""Lets any one allocation of a path return null."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.checks.heap.model import Heap
from wasmtrail.frontend.module import ValueType
from wasmtrail.guest import Check, Guest
from wasmtrail.results import Input

INPUT = "failing_allocation"
"""Which one fails, counting from 1. None does if the program makes fewer."""


class AllocationFailure(Check):
    def __init__(self, heap: Heap) -> None:
        if heap.is_replaced:
            self.in_force = ("allocation-failure",)

    def begin(self, guest: Guest) -> None:
        if self.in_force:
            guest.call_native("fail_allocation", guest.new_input(INPUT, ValueType.I32))


def fails_an_allocation(inputs: Sequence[Input]) -> bool:
    return any(each.name == INPUT and any(each.data) for each in inputs)
