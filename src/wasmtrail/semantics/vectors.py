"""Operations on `v128`, as scalar operations on lanes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Generic, NamedTuple

from wasmtrail.runtime import Op
from wasmtrail.semantics.algebra import Algebra, V
from wasmtrail.semantics.scalars import (
    FLOAT_RELATIONS,
    INTEGER_RELATIONS,
    Operation,
    sign_bit,
)


class Vector(NamedTuple, Generic[V]):
    low: V
    high: V


def lanes(a: Algebra[V], vector: Vector[V], width: int) -> list[V]:
    return a.split(vector.low, width) + a.split(vector.high, width)


def from_lanes(a: Algebra[V], values: Sequence[V]) -> Vector[V]:
    half = len(values) // 2
    return Vector(a.join(values[:half]), a.join(values[half:]))


def lanewise(width: int, operation: Operation) -> Operation:
    def apply(a: Algebra[V], *vectors: Vector[V]) -> Vector[V]:
        columns = zip(*(lanes(a, vector, width) for vector in vectors), strict=True)
        return from_lanes(a, [operation(a, *column) for column in columns])

    return apply


def as_mask(relation: Operation) -> Operation:
    return lambda a, x, y: a.extend(relation(a, x, y), x.width, signed=True)


def get_lane(a: Algebra[V], vector: Vector[V], lane: int, width: int) -> V:
    half, low = divmod(lane * width, 64)
    return a.extract(vector[half], low, width)


def replace_lane(a: Algebra[V], vector: Vector[V], value: V, lane: int) -> Vector[V]:
    values = lanes(a, vector, value.width)
    values[lane] = value
    return from_lanes(a, values)


def splat(a: Algebra[V], value: V) -> Vector[V]:
    half = a.join([value] * (64 // value.width))
    return Vector(half, half)


def shuffle(a: Algebra[V], x: Vector[V], y: Vector[V], order: Sequence[int]) -> Vector[V]:
    return from_lanes(a, [get_lane(a, (x, y)[at // 16], at % 16, 8) for at in order])


def swizzle(a: Algebra[V], table: Vector[V], indices: Vector[V]) -> Vector[V]:
    def look_up(a: Algebra[V], index: V) -> V:
        half = a.select(a.and_(index, 8), table.high, table.low)
        low = a.extend(a.binary(Op.SHL, a.and_(index, 7), 3), 64)
        return a.select(a.below(index, 16), a.extract(a.binary(Op.SHR_U, half, low), 0, 8), 0)

    return from_lanes(a, [look_up(a, index) for index in lanes(a, indices, 8)])


def shift_lanes(a: Algebra[V], vector: Vector[V], count: V, width: int, op: Op) -> Vector[V]:
    count = a.and_(count, width - 1)
    count = a.extend(count, 64) if width == 64 else a.extract(count, 0, width)
    return from_lanes(a, [a.binary(op, lane, count) for lane in lanes(a, vector, width)])


def any_true(a: Algebra[V], vector: Vector[V]) -> V:
    return a.extend(a.compare(Op.NE, a.or_(vector.low, vector.high), 0), 32)


def all_true(a: Algebra[V], vector: Vector[V], width: int) -> V:
    first, *others = (a.compare(Op.NE, lane, 0) for lane in lanes(a, vector, width))
    for other in others:
        first = a.and_(first, other)
    return a.extend(first, 32)


def bitmask(a: Algebra[V], vector: Vector[V], width: int) -> V:
    signs = [a.compare(Op.LT_S, lane, 0) for lane in lanes(a, vector, width)]
    return a.extend(a.join(signs), 32)


def bitselect(a: Algebra[V], x: V, y: V, mask: V) -> V:
    return a.or_(a.and_(x, mask), a.and_(y, a.not_(mask)))


def widen(a: Algebra[V], half: V, width: int, signed: bool) -> list[V]:
    """The lanes of one half of a vector, each extended to `width`."""
    return [a.extend(lane, width, signed=signed) for lane in a.split(half, width // 2)]


def widening(width: int, signed: bool, half: int, operation: Operation) -> Operation:
    def apply(a: Algebra[V], *vectors: Vector[V]) -> Vector[V]:
        columns = zip(*(widen(a, vector[half], width, signed) for vector in vectors), strict=True)
        return from_lanes(a, [operation(a, *column) for column in columns])

    return apply


def pairwise_sum(width: int, signed: bool, operation: Operation) -> Operation:
    def apply(a: Algebra[V], *vectors: Vector[V]) -> Vector[V]:
        rows = [
            widen(a, low, width, signed) + widen(a, high, width, signed) for low, high in vectors
        ]
        terms = [operation(a, *column) for column in zip(*rows, strict=True)]
        return from_lanes(a, [a.add(terms[at], terms[at + 1]) for at in range(0, len(terms), 2)])

    return apply


def add_dot_of_bytes(a: Algebra[V], x: V, y: V, total: V) -> V:
    for pair in zip(a.split(x, 8), a.split(y, 8), strict=True):
        total = a.add(total, a.mul(*(a.extend(each, total.width, signed=True) for each in pair)))
    return total


def clamp(a: Algebra[V], x: V, signed: bool) -> V:
    """A signed value, saturated to half its width."""
    width = x.width // 2
    least, most = (-sign_bit(width), sign_bit(width) - 1) if signed else (0, (1 << width) - 1)
    within = a.select(a.compare(Op.LE_S, x, most), a.extract(x, 0, width), most)
    return a.select(a.compare(Op.LT_S, x, least), a.const(width, least), within)


def narrow(a: Algebra[V], x: Vector[V], y: Vector[V], width: int, signed: bool) -> Vector[V]:
    wide = lanes(a, x, 2 * width) + lanes(a, y, 2 * width)
    return from_lanes(a, [clamp(a, lane, signed) for lane in wide])


def _doubled(a: Algebra[V], op: Op, x: V, y: V, signed: bool) -> V:
    width = 2 * x.width
    return a.binary(op, a.extend(x, width, signed=signed), a.extend(y, width, signed=signed))


def _saturating(op: Op, signed: bool) -> Operation:
    return lambda a, x, y: clamp(a, _doubled(a, op, x, y, signed), signed)


def _average(a: Algebra[V], x: V, y: V) -> V:
    return a.extract(a.add(_doubled(a, Op.ADD, x, y, False), 1), 1, x.width)


def _rounding_product(a: Algebra[V], x: V, y: V) -> V:
    return clamp(a, a.binary(Op.SHR_S, a.add(_doubled(a, Op.MUL, x, y, True), 1 << 14), 15), True)


def _second_if(relation: Operation) -> Operation:
    return lambda a, x, y: a.select(relation(a, x, y), y, x)


INTEGER_LANE_UNARY: dict[str, Operation] = {
    "neg": lambda a, x: a.negate(x),
    "abs": lambda a, x: a.select(a.compare(Op.LT_S, x, 0), a.negate(x), x),
}

INTEGER_LANE_BINARY: dict[str, Operation] = {
    "add_sat_s": _saturating(Op.ADD, True),
    "add_sat_u": _saturating(Op.ADD, False),
    "sub_sat_s": _saturating(Op.SUB, True),
    "sub_sat_u": _saturating(Op.SUB, False),
    "min_s": _second_if(INTEGER_RELATIONS["gt_s"]),
    "min_u": _second_if(INTEGER_RELATIONS["gt_u"]),
    "max_s": _second_if(INTEGER_RELATIONS["lt_s"]),
    "max_u": _second_if(INTEGER_RELATIONS["lt_u"]),
    "avgr_u": _average,
    "q15mulr_sat_s": _rounding_product,
}

FLOAT_LANE_BINARY: dict[str, Operation] = {
    "pmin": _second_if(FLOAT_RELATIONS["gt"]),
    "pmax": _second_if(FLOAT_RELATIONS["lt"]),
}
