"""Integer and float operations, for every width. Vector lanes use them too."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import Any

from wasmtrail.runtime import Op, Trap
from wasmtrail.semantics.algebra import Algebra, V

Operation = Callable[..., Any]
"""Takes an algebra, then operands."""


def unary(op: Op) -> Operation:
    return lambda a, x: a.apply(op, x.width, x)


def binary(op: Op) -> Operation:
    return lambda a, x, y: a.apply(op, x.width, x, y)


def relation(op: Op) -> Operation:
    return lambda a, x, y: a.apply(op, 1, x, y)


def swapped(operation: Operation) -> Operation:
    return lambda a, x, y: operation(a, y, x)


def sign_bit(width: int) -> int:
    return 1 << (width - 1)


def division(op: Op) -> Operation:
    def divide(a: Algebra[V], x: V, y: V) -> V:
        a.trap_if(a.equal(y, 0), Trap.DIVIDE_BY_ZERO)
        if op is Op.DIV_S:
            overflows = a.and_(a.equal(x, sign_bit(x.width)), a.equal(y, -1))
            a.trap_if(overflows, Trap.INTEGER_OVERFLOW)
        return a.binary(op, x, y)

    return divide


def shift(op: Op) -> Operation:
    return lambda a, x, count: a.binary(op, x, a.and_(count, x.width - 1))


def rotation(towards: Op, back: Op) -> Operation:
    ahead, behind = shift(towards), shift(back)
    return lambda a, x, count: a.or_(ahead(a, x, count), behind(a, x, a.negate(count)))


INTEGER_UNARY = {"clz": unary(Op.CLZ), "ctz": unary(Op.CTZ), "popcnt": unary(Op.POPCNT)}

INTEGER_BINARY = {
    "add": binary(Op.ADD),
    "sub": binary(Op.SUB),
    "mul": binary(Op.MUL),
    "div_s": division(Op.DIV_S),
    "div_u": division(Op.DIV_U),
    "rem_s": division(Op.REM_S),
    "rem_u": division(Op.REM_U),
    "and": binary(Op.AND),
    "or": binary(Op.OR),
    "xor": binary(Op.XOR),
    "shl": shift(Op.SHL),
    "shr_s": shift(Op.SHR_S),
    "shr_u": shift(Op.SHR_U),
    "rotl": rotation(Op.SHL, Op.SHR_U),
    "rotr": rotation(Op.SHR_U, Op.SHL),
}

INTEGER_RELATIONS = {
    "eq": relation(Op.EQ),
    "ne": relation(Op.NE),
    "lt_s": relation(Op.LT_S),
    "lt_u": relation(Op.LT_U),
    "le_s": relation(Op.LE_S),
    "le_u": relation(Op.LE_U),
    "gt_s": swapped(relation(Op.LT_S)),
    "gt_u": swapped(relation(Op.LT_U)),
    "ge_s": swapped(relation(Op.LE_S)),
    "ge_u": swapped(relation(Op.LE_U)),
}

_CANONICAL_NAN = {32: 0x7FC00000, 64: 0x7FF8000000000000}
_SIGNIFICAND_BITS = {32: 24, 64: 53}


def _float_bits(width: int, number: int) -> int:
    return int.from_bytes(struct.pack("<f" if width == 32 else "<d", number), "little")


def magnitude(a: Algebra[V], x: V) -> V:
    return a.and_(x, sign_bit(x.width) - 1)


def copysign(a: Algebra[V], x: V, y: V) -> V:
    return a.or_(magnitude(a, x), a.and_(y, sign_bit(y.width)))


def extremum(prefers: Operation, merge_zeros: Op) -> Operation:
    """Equal operands differ at most in the sign of zero. Unordered ones give NaN."""

    def choose(a: Algebra[V], x: V, y: V) -> V:
        tie = a.select(
            a.compare(Op.FEQ, x, y), a.binary(merge_zeros, x, y), _CANONICAL_NAN[x.width]
        )
        return a.select(prefers(a, x, y), x, a.select(prefers(a, y, x), y, tie))

    return choose


def truncate(a: Algebra[V], x: V, width: int, signed: bool) -> V:
    a.trap_if(a.not_(a.compare(Op.FEQ, x, x)), Trap.INVALID_CONVERSION)
    least, end = (-sign_bit(width), sign_bit(width)) if signed else (0, 1 << width)
    if -least < 1 << _SIGNIFICAND_BITS[x.width]:
        high_enough = a.compare(Op.FLT, a.const(x.width, _float_bits(x.width, least - 1)), x)
    else:  # No float lies between `least - 1` and `least`.
        high_enough = a.compare(Op.FLE, a.const(x.width, _float_bits(x.width, least)), x)
    fits = a.and_(high_enough, a.compare(Op.FLT, x, _float_bits(x.width, end)))
    a.trap_if(a.not_(fits), Trap.INTEGER_OVERFLOW)
    return saturate(a, x, width, signed)


def saturate(a: Algebra[V], x: V, width: int, signed: bool) -> V:
    return a.apply(Op.FLOAT_TO_S if signed else Op.FLOAT_TO_U, width, x)


def convert(a: Algebra[V], x: V, width: int, signed: bool) -> V:
    return a.apply(Op.FLOAT_FROM_S if signed else Op.FLOAT_FROM_U, width, x)


def resize_float(a: Algebra[V], x: V) -> V:
    return a.apply(Op.FRESIZE, 64 if x.width == 32 else 32, x)


FLOAT_UNARY: dict[str, Operation] = {
    "abs": magnitude,
    "neg": lambda a, x: a.xor(x, sign_bit(x.width)),
    "sqrt": unary(Op.FSQRT),
    "ceil": unary(Op.FCEIL),
    "floor": unary(Op.FFLOOR),
    "trunc": unary(Op.FTRUNC),
    "nearest": unary(Op.FNEAREST),
}

FLOAT_RELATIONS: dict[str, Operation] = {
    "eq": relation(Op.FEQ),
    "ne": lambda a, x, y: a.not_(a.compare(Op.FEQ, x, y)),
    "lt": relation(Op.FLT),
    "le": relation(Op.FLE),
    "gt": swapped(relation(Op.FLT)),
    "ge": swapped(relation(Op.FLE)),
}

FLOAT_BINARY: dict[str, Operation] = {
    "add": binary(Op.FADD),
    "sub": binary(Op.FSUB),
    "mul": binary(Op.FMUL),
    "div": binary(Op.FDIV),
    "min": extremum(FLOAT_RELATIONS["lt"], Op.OR),
    "max": extremum(FLOAT_RELATIONS["gt"], Op.AND),
    "copysign": copysign,
}
