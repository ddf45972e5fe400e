"""The primitives on bit vectors, from which every operator is composed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

from wasmtrail.runtime import Op, Trap


class Bits(Protocol):
    """A bit vector of 1 to 64 bits. Floats are their bit patterns; a `v128` is two of these."""

    @property
    def width(self) -> int: ...


V = TypeVar("V", bound=Bits)


class Algebra(ABC, Generic[V]):
    """Values, and traps guarded by them. A condition holds when it is not zero.

    A domain supplies the abstract methods; the rest is notation. Where a second operand may be an
    `int`, it stands for a constant as wide as the first.
    """

    @abstractmethod
    def const(self, width: int, bits: int) -> V:
        """`bits` is taken modulo 2 ** width."""

    @abstractmethod
    def apply(self, op: Op, width: int, *operands: V) -> V:
        """One primitive, giving `width` bits. `runtime/terms/primitives.hpp` defines them."""

    @abstractmethod
    def trap_if(self, condition: V, trap: Trap) -> None: ...

    def binary(self, op: Op, left: V, right: V | int) -> V:
        return self.apply(op, left.width, left, self._like(left, right))

    def compare(self, op: Op, left: V, right: V | int) -> V:
        return self.apply(op, 1, left, self._like(left, right))

    def add(self, left: V, right: V | int) -> V:
        return self.binary(Op.ADD, left, right)

    def sub(self, left: V, right: V | int) -> V:
        return self.binary(Op.SUB, left, right)

    def mul(self, left: V, right: V | int) -> V:
        return self.binary(Op.MUL, left, right)

    def and_(self, left: V, right: V | int) -> V:
        return self.binary(Op.AND, left, right)

    def or_(self, left: V, right: V | int) -> V:
        return self.binary(Op.OR, left, right)

    def xor(self, left: V, right: V | int) -> V:
        return self.binary(Op.XOR, left, right)

    def not_(self, value: V) -> V:
        return self.xor(value, -1)

    def negate(self, value: V) -> V:
        return self.sub(self.const(value.width, 0), value)

    def equal(self, left: V, right: V | int) -> V:
        return self.compare(Op.EQ, left, right)

    def below(self, left: V, right: V | int) -> V:
        """Unsigned `left < right`."""
        return self.compare(Op.LT_U, left, right)

    def above(self, left: V, right: V | int) -> V:
        """Unsigned `left > right`."""
        return self.apply(Op.LT_U, 1, self._like(left, right), left)

    def select(self, condition: V, chosen: V, otherwise: V | int) -> V:
        return self.apply(Op.SELECT, chosen.width, condition, chosen, self._like(chosen, otherwise))

    def extract(self, value: V, low: int, width: int) -> V:
        if width == value.width:
            return value
        return self.apply(Op.EXTRACT, width, value, self.const(8, low))

    def extend(self, value: V, width: int, *, signed: bool = False) -> V:
        if width == value.width:
            return value
        return self.apply(Op.EXTEND_S if signed else Op.EXTEND_U, width, value)

    def join(self, parts: Sequence[V]) -> V:
        """Concatenates `parts`, least significant first."""
        whole = parts[0]
        for part in parts[1:]:
            whole = self.apply(Op.CONCAT, whole.width + part.width, part, whole)
        return whole

    def split(self, value: V, width: int) -> list[V]:
        """Cuts `value` into parts of `width` bits, least significant first."""
        return [self.extract(value, low, width) for low in range(0, value.width, width)]

    def _like(self, model: V, value: V | int) -> V:
        return self.const(model.width, value) if isinstance(value, int) else value


class Cells(Algebra[V]):
    """An algebra with numbered 64-bit cells for the host's use. They start at zero."""

    @abstractmethod
    def get_cell(self, cell: int, width: int) -> V: ...

    @abstractmethod
    def set_cell(self, cell: int, value: V) -> None: ...
