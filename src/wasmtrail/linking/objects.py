"""What all instances on a machine share: the descriptors of types, and the heap of objects."""

from __future__ import annotations

import struct
from typing import NamedTuple

from wasmtrail.frontend.module import Aggregate, FunctionType, TagType
from wasmtrail.frontend.references import HeapType
from wasmtrail.runtime import Machine, Trap, Value
from wasmtrail.semantics.heap import layout
from wasmtrail.semantics.heap.layout import Form
from wasmtrail.semantics.store import SIGNATURES, Heap, Tag

_FIRST_DESCRIPTOR = 1 << 24  # In `SIGNATURES`, descriptors lie past the cells of the functions.


class Thrown(NamedTuple):
    """An exception, as a report shows it."""

    tag: Tag
    payload: list[Value]
    """The bytes of the exception's fields."""
    calls: list[tuple[int, int]]
    """The function and the point of each call in progress when it was first thrown."""


class Objects:
    def __init__(self, machine: Machine) -> None:
        self.descriptors: dict[HeapType, int] = {}
        self.heap: Heap | None = None
        """None unless a module needs a heap."""
        self._machine = machine
        self._end = _FIRST_DESCRIPTOR
        self._by_name: dict[str, int] = {}
        self._tags: dict[int, Tag] = {}
        self._roots: list[bytes] = []

    def describe(self, type: FunctionType | Aggregate) -> int:
        """The address of a type's descriptor, written at first use. Supertypes must come first."""
        heap = type.heap
        if heap not in self.descriptors:
            self.descriptors[heap] = self._by_name[heap.lineage[-1]] = self._end
            fields = type.fields if isinstance(type, Aggregate) else ()
            lineage = [self._by_name[name] for name in heap.lineage]
            self._append(layout.descriptor(Form[heap.kind.upper()], fields, lineage))
        return self.descriptors[heap]

    def add_tag(self, type: TagType) -> Tag:
        tag = self._tags[self._end] = Tag(type, self._end)
        self._append(layout.descriptor(Form.EXN, type.fields, [tag.descriptor]))
        return tag

    def add_heap(self) -> None:
        if self.heap is None:
            sizes = layout.FIRST_OBJECT, layout.FIRST_I31, Trap.MEMORY_OUT_OF_BOUNDS
            self.heap = Heap(
                self._machine.state.add_space(*sizes), self._machine.state.add_space(*sizes)
            )
            self._machine.accesses.write(
                self.heap.headers, 0, layout.first_state(self.heap.objects, SIGNATURES)
            )
            self._publish_roots(0)

    def add_roots(self, space: int, start: int = 0, size: int = layout.WHOLE_SPACE) -> None:
        self._roots.append(layout.ROOT_RANGE.pack(space, start, size))
        self._publish_roots(len(self._roots) - 1)

    def take_uncaught(self) -> Thrown:
        """Returns the uncaught exception that stopped the run, and clears it."""
        assert self.heap is not None
        thrown = self._exception_in(layout.THROWN)
        self._machine.accesses.write(self.heap.headers, layout.THROWN, bytes(4))
        assert thrown is not None
        return thrown

    def last_caught(self) -> Thrown | None:
        return self._exception_in(layout.CAUGHT)

    def _exception_in(self, cell: int) -> Thrown | None:
        if self.heap is None or not (address := self._word(self.heap.headers, cell)):
            return None
        objects, tag = self.heap.objects, self._tags[self._word(self.heap.headers, address)]
        places = range(address + 4, address + 4 + 8 * self._word(objects, address), 8)
        calls = [(self._word(objects, at), self._word(objects, at + 4)) for at in places]
        start, *_, end = 2 * layout.offsets_of(Form.EXN, tag.type.fields)
        payload = [
            self._machine.accesses.load(objects, Value(32, address), at, 1)
            for at in range(start, end)
        ]
        return Thrown(tag, payload, calls)

    def _word(self, space: int, address: int) -> int:
        return self._machine.exploration.peek(
            self._machine.accesses.load(space, Value(32, address), 0, 4)
        )

    def _append(self, descriptor: bytes) -> None:
        self._machine.accesses.write(SIGNATURES, self._end, descriptor)
        self._end += len(descriptor)

    def _publish_roots(self, first: int) -> None:
        if self.heap is not None:
            at = layout.ROOT_RANGES + first * layout.ROOT_RANGE.size
            self._machine.accesses.write(self.heap.headers, at, b"".join(self._roots[first:]))
            count = struct.pack("<I", len(self._roots))
            self._machine.accesses.write(self.heap.headers, layout.ROOT_RANGE_COUNT, count)
