"""`x * y + z` with one rounding, from primitives that have two operands."""

from __future__ import annotations

from typing import Generic, NamedTuple

from wasmtrail.runtime import Op
from wasmtrail.semantics.algebra import Algebra, V
from wasmtrail.semantics.scalars import FLOAT_UNARY, magnitude, resize_float

_INFINITY = 0x7FF << 52
_BIAS = 1075
"""A double is its significand, as an integer, times two to its exponent field less this."""


def multiply_add(a: Algebra[V], x: V, y: V, z: V) -> V:
    return _single(a, x, y, z) if x.width == 32 else _double(a, x, y, z)


def negated_multiply_add(a: Algebra[V], x: V, y: V, z: V) -> V:
    return multiply_add(a, FLOAT_UNARY["neg"](a, x), y, z)


def _single(a: Algebra[V], x: V, y: V, z: V) -> V:
    """The product is exact as a double. If the sum is not, it is made odd, so that rounding it
    a second time cannot meet a tie (Boldo and Melquiond's rounding to odd)."""
    x, y, z = (resize_float(a, each) for each in (x, y, z))
    product = a.binary(Op.FMUL, x, y)
    total = a.binary(Op.FADD, product, z)
    of_z = a.binary(Op.FSUB, total, product)
    of_product = a.binary(Op.FSUB, total, of_z)
    error = a.binary(Op.FADD, a.binary(Op.FSUB, product, of_product), a.binary(Op.FSUB, z, of_z))
    is_inexact = a.compare(Op.FLT, a.const(64, 0), magnitude(a, error))
    towards_zero = a.sub(total, a.binary(Op.SHR_U, a.xor(total, error), 63))
    return resize_float(a, a.select(is_inexact, a.or_(towards_zero, 1), total))


class _Wide(NamedTuple, Generic[V]):
    """An unsigned number of 128 bits. Counts are 64 bits wide, and a shift by too many gives 0."""

    high: V
    low: V


def _choose(a: Algebra[V], condition: V, x: _Wide[V], y: _Wide[V]) -> _Wide[V]:
    return _Wide(a.select(condition, x.high, y.high), a.select(condition, x.low, y.low))


def _sum(a: Algebra[V], x: _Wide[V], y: _Wide[V]) -> _Wide[V]:
    low = a.add(x.low, y.low)
    return _Wide(a.add(a.add(x.high, y.high), a.extend(a.below(low, x.low), 64)), low)


def _negated_if(a: Algebra[V], condition: V, x: _Wide[V]) -> _Wide[V]:
    high = a.add(a.not_(x.high), a.extend(a.equal(x.low, 0), 64))
    return _choose(a, condition, _Wide(high, a.negate(x.low)), x)


def _shifted(a: Algebra[V], op: Op, back: Op, towards: V, away: V, count: V) -> tuple[V, V]:
    carried = a.or_(
        a.binary(back, away, a.sub(a.const(64, 64), count)), a.binary(op, away, a.sub(count, 64))
    )
    return a.or_(a.binary(op, towards, count), carried), a.binary(op, away, count)


def _left(a: Algebra[V], x: _Wide[V], count: V) -> _Wide[V]:
    return _Wide(*_shifted(a, Op.SHL, Op.SHR_U, x.high, x.low, count))


def _right(a: Algebra[V], x: _Wide[V], count: V) -> _Wide[V]:
    """Sets the lowest bit if any was lost."""
    low, high = _shifted(a, Op.SHR_U, Op.SHL, x.low, x.high, count)
    kept = _left(a, _Wide(high, low), count)
    lost = a.or_(a.xor(kept.high, x.high), a.xor(kept.low, x.low))
    return _Wide(high, a.or_(low, a.extend(a.compare(Op.NE, lost, 0), 64)))


def _product(a: Algebra[V], x: V, y: V) -> _Wide[V]:
    """Of numbers below 2 ** 63, so that the middle terms cannot overflow."""
    (x0, x1), (y0, y1) = ([a.extend(half, 64) for half in a.split(each, 32)] for each in (x, y))
    middle = a.add(a.mul(x0, y1), a.mul(x1, y0))
    shifted = _Wide(a.binary(Op.SHR_U, middle, 32), a.binary(Op.SHL, middle, 32))
    return _sum(a, _Wide(a.mul(x1, y1), a.mul(x0, y0)), shifted)


def _unpacked(a: Algebra[V], x: V, top: int) -> tuple[V, V]:
    """A significand whose highest bit is bit `top`, and the power of two to multiply it by."""
    field = a.extend(a.extract(x, 52, 11), 64)
    fraction = a.and_(x, (1 << 52) - 1)
    significand = a.select(field, a.or_(fraction, 1 << 52), fraction)
    shift = a.sub(a.apply(Op.CLZ, 64, significand), 63 - top)
    return a.binary(Op.SHL, significand, shift), a.sub(
        a.sub(a.select(field, field, 1), _BIAS), shift
    )


def _greater(a: Algebra[V], x: V, y: V | int) -> V:
    other = a.const(64, y) if isinstance(y, int) else y
    return a.select(a.compare(Op.LT_S, x, other), other, x)


def _double(a: Algebra[V], x: V, y: V, z: V) -> V:
    """Adds in integers, with room for a carry above the operands and for a sticky bit below."""
    (mx, ex), (my, ey), (mz, ez) = _unpacked(a, x, 62), _unpacked(a, y, 62), _unpacked(a, z, 60)
    exponent_xy, exponent_z = a.add(ex, ey), a.sub(ez, 64)
    exponent = _greater(a, exponent_xy, exponent_z)
    product = _right(a, _product(a, mx, my), a.sub(exponent, exponent_xy))
    addend = _right(a, _Wide(mz, a.const(64, 0)), a.sub(exponent, exponent_z))
    total = _sum(
        a,
        _negated_if(a, a.extract(a.xor(x, y), 63, 1), product),
        _negated_if(a, a.extract(z, 63, 1), addend),
    )
    sign = a.and_(total.high, 1 << 63)
    exact = a.or_(sign, _rounded(a, _negated_if(a, sign, total), exponent))

    def is_ordinary(value: V) -> V:
        return a.below(a.sub(magnitude(a, value), 1), _INFINITY - 1)

    # With a zero, an infinity or a NaN among the operands, one rounding at most is left.
    rounded_product = a.binary(Op.FMUL, x, y)
    special = a.select(magnitude(a, z), a.binary(Op.FADD, z, 0), rounded_product)
    fused = a.select(is_ordinary(z), exact, special)
    has_product = a.and_(is_ordinary(x), is_ordinary(y))
    return a.select(has_product, fused, a.binary(Op.FADD, rounded_product, z))


def _rounded(a: Algebra[V], x: _Wide[V], exponent: V) -> V:
    """The double nearest to `x * 2 ** exponent`."""
    zeros = a.select(x.high, a.apply(Op.CLZ, 64, x.high), a.add(a.apply(Op.CLZ, 64, x.low), 64))
    field = a.sub(a.add(exponent, _BIAS + 128 - 53), zeros)
    normal_field = _greater(a, field, 1)
    # 53 bits, or fewer if it is subnormal, and two more to round by.
    count = a.add(a.sub(normal_field, field), 128 - 55)
    bits = _right(a, _left(a, x, zeros), count).low
    is_odd = a.extend(a.extract(bits, 2, 1), 64)
    significand = a.binary(Op.SHR_U, a.add(a.add(bits, is_odd), 1), 2)
    packed = a.add(a.binary(Op.SHL, a.sub(normal_field, 1), 52), significand)
    finite = a.select(a.below(normal_field, 0x7FF), packed, _INFINITY)
    return a.select(a.or_(x.high, x.low), finite, 0)
