"""Values and storage that act on a machine directly."""

from __future__ import annotations

from wasmtrail.runtime import HeapService, Machine, Op, Trap, Value
from wasmtrail.semantics.domain import Storage


class MachineStorage(Storage[Value]):
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._terms = machine.terms

    def locate(self) -> None:
        """Called before whatever may make a decision, to tell the machine where that is."""

    def const(self, width: int, bits: int) -> Value:
        return Value(width, bits & ((1 << width) - 1))

    def apply(self, op: Op, width: int, *operands: Value) -> Value:
        return self._terms.apply(op, width, *operands)

    def trap_if(self, condition: Value, trap: Trap) -> None:
        if condition.term or condition.bits:
            self.locate()
            self.machine.exploration.trap_if(condition, trap)

    def load(self, space: int, address: Value, offset: int, width: int) -> Value:
        self.locate()
        return self.machine.accesses.load(space, address, offset, width // 8)

    def store(self, space: int, address: Value, offset: int, value: Value) -> None:
        self.locate()
        self.machine.accesses.store(space, address, offset, value)

    def fill(self, space: int, address: Value, pattern: Value, length: Value) -> None:
        self.locate()
        self.machine.accesses.fill(space, address, pattern, length)

    def copy(self, space: int, address: Value, source: int, origin: Value, length: Value) -> None:
        self.locate()
        self.machine.accesses.copy(space, address, source, origin, length)

    def size(self, space: int) -> Value:
        return Value(64, self.machine.state.size(space))

    def resize(self, space: int, size: Value) -> None:
        self.machine.state.resize(space, size.bits)

    def pick(self, value: Value) -> Value:
        if not value.term:
            return value
        self.locate()
        return Value(value.width, self.machine.exploration.pick(value))

    def serve_heap(self, headers: int, service: HeapService, first: Value, second: Value) -> Value:
        self.locate()
        return Value(32, self.machine.accesses.serve_heap(headers, service, first, second))
