"""Guesses which numbers may be addresses in a module, since its types do not say."""

from __future__ import annotations

from functools import cached_property, reduce

from wasmtrail.frontend.c_stack import CStack
from wasmtrail.frontend.module import Expression, Module
from wasmtrail.guest import Guest
from wasmtrail.libraries.printing.code import initial_table
from wasmtrail.runtime import Value

_FIRST_DATA = 1024
"""The lowest address at which linkers put data."""
_SPARE_STACK = 8
"""A stack that lies first is taken never to reach its lowest eighth, where small numbers are."""


class Addresses:
    def __init__(self, module: Module, stack: CStack | None) -> None:
        self._module = module
        starts = ((_constant(each.offset), len(each.content)) for each in module.data)
        self._low_data = [
            range(start, start + size)
            for start, size in starts
            if start is not None and start < _FIRST_DATA
        ]
        self._is_by_hand = stack is None
        top = _constant(module.initializers.get(stack.pointer)) if stack and not stack.low else 0
        self._floor = max(_FIRST_DATA, (top or 0) // _SPARE_STACK)

    def may_hold(self, guest: Guest, number: Value, memory_size: int) -> Value:
        """The condition under which `number` may be an address in this module."""
        wide = guest.extend(number, 64)
        cases = [guest.not_(guest.below(wide, self._floor))]
        cases += [guest.below(guest.sub(wide, each.start), len(each)) for each in self._low_data]
        if self._is_by_hand:  # A hand-written module may keep data at any aligned address.
            cases.append(guest.equal(guest.and_(wide, 3), 0))
        return guest.and_(guest.below(wide, memory_size), reduce(guest.or_, cases))

    def may_always_hold(self, guest: Guest, number: Value, memory_size: int) -> bool:
        """Whether `number` may be a pointer for all inputs on this path. It never forks."""
        most = guest.bounds(number)[1]
        is_low = most < self._floor and not any(most in each for each in self._low_data)
        return most < memory_size and (self._is_by_hand or not is_low)

    @cached_property
    def functions(self) -> dict[int, str]:
        """The name behind each function pointer."""
        names, table = self._module.function_names, initial_table(self._module)
        return {slot: names[index] for slot, index in table.items() if index in names}


def _constant(expression: Expression | None) -> int | None:
    is_constant = expression and expression[0].name in ("i32.const", "i64.const")
    return int(expression[0].immediates[0]) if expression and is_constant else None
