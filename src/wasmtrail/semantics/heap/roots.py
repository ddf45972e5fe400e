"""Tells the collector which references the calls in progress hold.

What a frame's slots hold depends on the engine and the tier, and what is collected must not. So
a function keeps a copy of its references on a stack of their own: first a cell for each local,
then one for each operand that waits below a block or a call. Collection happens only at the entry
of a function that allocates, and at the head of a loop that does.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Generic

from wasmtrail.frontend.module import REFERENCE_TYPES, ValueType
from wasmtrail.runtime import HeapService
from wasmtrail.semantics.algebra import V
from wasmtrail.semantics.domain import Domain
from wasmtrail.semantics.heap.layout import REFERENCE_SIZE, ROOT_STACK_TOP
from wasmtrail.semantics.stack import Ref, Stack
from wasmtrail.semantics.store import Function

_MOST_CLEARED_BY_STORES = 32


class NoRoots(Generic[V]):
    """For a function that holds no reference while the collector could run."""

    def enter(self) -> None: ...

    def leave(self) -> None: ...

    def set_local(self, index: int, reference: V) -> None: ...

    def hold(self, held: int, stack: Stack) -> int:
        """Keeps the references on `stack` above the `held` earlier ones. Gives the new count."""
        return 0

    def expose(self, held: int) -> None:
        """Puts the top of the stack above the locals and `held` operands. Between calls, it is
        just above the locals."""

    def collect(self, held: int, stack: Stack) -> None: ...


class Roots(NoRoots[V]):
    def __init__(self, domain: Domain[V], function: Function, slots: Sequence[int]) -> None:
        self._domain, self._function, self._slots = domain, function, slots
        self._headers = function.instance.heap.headers
        self._base = len(function.local_widths) - 1
        references = (at for at, type in enumerate(function.local_types) if _is_traced(type))
        self._cells = {index: cell for cell, index in enumerate(references)}

    def enter(self) -> None:
        d, parameters = self._domain, len(self._function.type.params)
        d.set_local(self._base, d.load(self._headers, d.const(32, 0), ROOT_STACK_TOP, 32))
        if len(self._cells) > _MOST_CLEARED_BY_STORES:
            size = d.const(32, REFERENCE_SIZE * len(self._cells))
            d.fill(self._headers, d.get_local(self._base), d.const(8, 0), size)
        for index in self._cells:
            if index < parameters:
                self.set_local(index, d.get_local(self._slots[index]))
            elif len(self._cells) <= _MOST_CLEARED_BY_STORES:
                self.set_local(index, d.const(32, 0))
        if self._cells:
            self.expose(0)
        if self._function.layout.allocates:
            self.collect(0, [])

    def leave(self) -> None:
        if self._cells:
            self._set_top(self._domain.get_local(self._base))

    def set_local(self, index: int, reference: V) -> None:
        if index in self._cells:
            self._set_cell(self._cells[index], reference)

    def hold(self, held: int, stack: Stack) -> int:
        for each in stack:
            if type(each) is Ref:
                self._set_cell(len(self._cells) + held, each.bits)
                held += 1
        return held

    def expose(self, held: int) -> None:
        size = REFERENCE_SIZE * (len(self._cells) + held)
        self._set_top(self._domain.add(self._domain.get_local(self._base), size))

    def collect(self, held: int, stack: Stack) -> None:
        if held := self.hold(held, stack):
            self.expose(held)
        zero = self._domain.const(32, 0)
        self._domain.serve_heap(self._headers, HeapService.COLLECT, zero, zero)
        if held:
            self.expose(0)

    def _set_cell(self, cell: int, reference: V) -> None:
        base = self._domain.get_local(self._base)
        self._domain.store(self._headers, base, REFERENCE_SIZE * cell, reference)

    def _set_top(self, top: V) -> None:
        self._domain.store(self._headers, self._domain.const(32, 0), ROOT_STACK_TOP, top)


def roots_of(domain: Domain[V], function: Function, slots: Sequence[int]) -> NoRoots[V]:
    return Roots(domain, function, slots) if _needs_roots(function) else NoRoots()


def _is_traced(type: ValueType) -> bool:
    return type in REFERENCE_TYPES and type is not ValueType.FUNCREF


def _needs_roots(function: Function) -> bool:
    """A function that catches needs them too, to drop those of the calls that were unwound."""
    instance, layout = function.instance, function.layout
    if not instance.has_heap:
        return False
    if layout.allocates or layout.handlers:
        return True
    calls, seen = False, set(function.local_types)
    for name, immediates, _ in layout.instructions:
        if name.startswith("call"):
            callee = instance.functions[immediates[0]].type if name == "call" else immediates[0]
            calls = True
            seen.update(callee.results)
        elif name == "global.get":
            seen.add(instance.globals[immediates[0]].type.content)
        elif name == "table.get":
            seen.add(instance.tables[immediates[0]].type.element)
    return calls and any(map(_is_traced, seen))
