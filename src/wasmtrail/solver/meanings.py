"""What each primitive means in SMT-LIB. `runtime/terms/primitives.hpp` is the definition."""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable
from typing import NamedTuple, Protocol

from wasmtrail.runtime import Op
from wasmtrail.solver.backends import Expression

BITS, TRUTH, FLOAT = range(3)
"""The views of a term: a bit vector, whether it is not zero, and the float with those bits."""

FORMATS = {32: (8, 24), 64: (11, 53)}
"""The bits of exponent and significand, by a float's width."""

CANONICAL_NAN = {32: 0x7FC00000, 64: 0x7FF8000000000000}


_MOST_SHIFTS = 5  # The most one bits in a constant factor that `scaling` turns into shifts.


class Theory(Protocol):
    """Builds the expressions of one library."""

    def __call__(
        self, name: str, *operands: Expression, indices: tuple[int, ...] = ()
    ) -> Expression:
        """An operator, by its name in SMT-LIB. `to_fp` is split by the sort of its operand."""

    def number(self, width: int, bits: int) -> Expression: ...

    def unknown(self, width: int) -> Expression: ...

    def rounding(self, mode: str) -> Expression: ...

    def bits_of_float(self, value: Expression, width: int) -> Expression:
        """The float's bit pattern. Every NaN gives the canonical one."""


class Shape(NamedTuple):
    width: int
    operand_width: int


class Meaning(NamedTuple):
    """How to translate one operator, with the views that it takes and gives."""

    takes: tuple[int, ...]
    gives: int
    build: Callable[..., Expression]
    """Builds the expression from a theory, a shape and the operands."""


def _named(name: str, *takes: int, gives: int) -> Meaning:
    return Meaning(takes, gives, lambda smt, _, *operands: smt(name, *operands))


def _integer(name: str) -> Meaning:
    return _named(name, BITS, BITS, gives=BITS)


def _relation(name: str, view: int) -> Meaning:
    return _named(name, view, view, gives=TRUTH)


def _rounded(name: str, arity: int, mode: str = "RNE") -> Meaning:
    return Meaning((FLOAT,) * arity, FLOAT, lambda smt, _, *xs: smt(name, smt.rounding(mode), *xs))


def _to_float(name: str, view: int) -> Meaning:
    return Meaning(
        (view,), FLOAT, lambda smt, to, x: smt(name, smt.rounding("RNE"), x, indices=FORMATS[to[0]])
    )


def _extension(name: str) -> Meaning:
    return Meaning(
        (BITS,), BITS, lambda smt, to, x: smt(name, x, indices=(to.width - to.operand_width,))
    )


def _bit(smt: Theory, x: Expression, index: int) -> Expression:
    return smt("extract", x, indices=(index, index))


def _count_zeros(*, leading: bool) -> Meaning:
    def build(smt: Theory, shape: Shape, x: Expression) -> Expression:
        width = shape.width
        count = smt.number(width, width)
        for zeros in reversed(range(width)):
            bit = _bit(smt, x, width - 1 - zeros if leading else zeros)
            count = smt("ite", smt("=", bit, smt.number(1, 1)), smt.number(width, zeros), count)
        return count

    return Meaning((BITS,), BITS, build)


def _count_ones(smt: Theory, shape: Shape, x: Expression) -> Expression:
    narrow = shape.width.bit_length()
    counts = [
        smt("zero_extend", _bit(smt, x, index), indices=(narrow - 1,))
        for index in range(shape.width)
    ]
    while len(counts) > 1:
        counts = [*counts[2:], smt("bvadd", counts[0], counts[1])]
    return smt("zero_extend", counts[0], indices=(shape.width - narrow,))


def _saturate(*, signed: bool) -> Meaning:
    def build(smt: Theory, shape: Shape, x: Expression) -> Expression:
        width, source = shape
        least, end = (-(1 << width - 1), 1 << width - 1) if signed else (0, 1 << width)

        def as_float(number: int) -> Expression:
            packed = struct.pack("<f" if source == 32 else "<d", number)
            bits = smt.number(source, int.from_bytes(packed, "little"))
            return smt("to_fp_from_bits", bits, indices=FORMATS[source])

        result = smt(
            "fp.to_sbv" if signed else "fp.to_ubv", smt.rounding("RTZ"), x, indices=(width,)
        )
        for condition, value in (
            (smt("fp.leq", x, as_float(least)), least % (1 << width)),
            (smt("fp.leq", as_float(end), x), end - 1),
            (smt("fp.isNaN", x), 0),
        ):
            result = smt("ite", condition, smt.number(width, value), result)
        return result

    return Meaning((FLOAT,), BITS, build)


def extraction(low: int) -> Meaning:
    return Meaning(
        (BITS,), BITS, lambda smt, to, x: smt("extract", x, indices=(low + to.width - 1, low))
    )


def scaling(factor: int, width: int) -> Meaning:
    """Multiplication by a constant. One with few one bits, such as ten, is a sum of shifts."""
    ones = [position for position in range(width) if factor >> position & 1]
    if not 0 < len(ones) <= _MOST_SHIFTS:
        return MEANINGS[Op.MUL]

    def build(smt: Theory, _: Shape, x: Expression) -> Expression:
        shifts = (smt("bvshl", x, smt.number(width, position)) for position in ones)
        return functools.reduce(lambda total, shift: smt("bvadd", total, shift), shifts)

    return Meaning((BITS,), BITS, build)


SELECTIONS = {view: _named("ite", TRUTH, view, view, gives=view) for view in (BITS, TRUTH, FLOAT)}

MEANINGS: dict[Op, Meaning] = {
    Op.ADD: _integer("bvadd"),
    Op.SUB: _integer("bvsub"),
    Op.MUL: _integer("bvmul"),
    Op.DIV_U: _integer("bvudiv"),
    Op.DIV_S: _integer("bvsdiv"),
    Op.REM_U: _integer("bvurem"),
    Op.REM_S: _integer("bvsrem"),
    Op.AND: _integer("bvand"),
    Op.OR: _integer("bvor"),
    Op.XOR: _integer("bvxor"),
    Op.SHL: _integer("bvshl"),
    Op.SHR_U: _integer("bvlshr"),
    Op.SHR_S: _integer("bvashr"),
    Op.CLZ: _count_zeros(leading=True),
    Op.CTZ: _count_zeros(leading=False),
    Op.POPCNT: Meaning((BITS,), BITS, _count_ones),
    Op.EQ: _relation("=", BITS),
    Op.NE: _relation("distinct", BITS),
    Op.LT_U: _relation("bvult", BITS),
    Op.LT_S: _relation("bvslt", BITS),
    Op.LE_U: _relation("bvule", BITS),
    Op.LE_S: _relation("bvsle", BITS),
    Op.CONCAT: _integer("concat"),
    Op.EXTEND_U: _extension("zero_extend"),
    Op.EXTEND_S: _extension("sign_extend"),
    Op.FADD: _rounded("fp.add", 2),
    Op.FSUB: _rounded("fp.sub", 2),
    Op.FMUL: _rounded("fp.mul", 2),
    Op.FDIV: _rounded("fp.div", 2),
    Op.FSQRT: _rounded("fp.sqrt", 1),
    Op.FCEIL: _rounded("fp.roundToIntegral", 1, "RTP"),
    Op.FFLOOR: _rounded("fp.roundToIntegral", 1, "RTN"),
    Op.FTRUNC: _rounded("fp.roundToIntegral", 1, "RTZ"),
    Op.FNEAREST: _rounded("fp.roundToIntegral", 1),
    Op.FEQ: _relation("fp.eq", FLOAT),
    Op.FLT: _relation("fp.lt", FLOAT),
    Op.FLE: _relation("fp.leq", FLOAT),
    Op.FRESIZE: _to_float("to_fp_from_float", FLOAT),
    Op.FLOAT_TO_U: _saturate(signed=False),
    Op.FLOAT_TO_S: _saturate(signed=True),
    Op.FLOAT_FROM_U: _to_float("to_fp_from_unsigned", BITS),
    Op.FLOAT_FROM_S: _to_float("to_fp_from_signed", BITS),
    Op.POINTER: Meaning((BITS,), BITS, lambda smt, _, address: address),
}
"""The meaning of each operator. For `EXTRACT` see `extraction`, and for `SELECT`, `SELECTIONS`."""

CONNECTIVES = {
    Op.AND: _relation("and", TRUTH),
    Op.OR: _relation("or", TRUTH),
    Op.XOR: _relation("xor", TRUTH),
}
"""The meanings of bitwise operators on single bits, as Boolean connectives."""

NEGATION = _named("fp.neg", FLOAT, gives=FLOAT)
MAGNITUDE = _named("fp.abs", FLOAT, gives=FLOAT)
