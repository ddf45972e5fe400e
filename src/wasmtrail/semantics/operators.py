"""The table of instructions that compute a value from values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from wasmtrail.frontend.binary.opcodes import INSTRUCTION_NAMES
from wasmtrail.runtime import Op
from wasmtrail.semantics import fused, scalars, vectors
from wasmtrail.semantics.algebra import Algebra, V
from wasmtrail.semantics.scalars import Operation
from wasmtrail.semantics.stack import Ref
from wasmtrail.semantics.vectors import Vector, lanewise

SIGNS = {"s": True, "u": False}


class Operator(NamedTuple):
    arity: int
    apply: Operation
    """Takes the operands, then the instruction's immediates."""


Row = tuple[str, int, Operation]


def _same(_: Algebra[V], x: V) -> V:
    return x


def _as_i32(relation: Operation) -> Operation:
    return lambda a, x, y: a.extend(relation(a, x, y), 32)


def _is_zero(a: Algebra[V], x: V) -> V:
    return a.extend(a.equal(x, 0), 32)


def _sign_extension(kept: int) -> Operation:
    return lambda a, x: a.extend(a.extract(x, 0, kept), x.width, signed=True)


def _select(a: Algebra[V], x: Any, y: Any, condition: V) -> V | Vector[V] | Ref[V]:
    if isinstance(x, Ref):
        return Ref(a.select(condition, x.bits, y.bits))
    if isinstance(x, Vector):
        return Vector(a.select(condition, x.low, y.low), a.select(condition, x.high, y.high))
    return a.select(condition, x, y)


def _family(prefix: str, arity: int, operations: Mapping[str, Operation]) -> Iterator[Row]:
    return ((f"{prefix}.{name}", arity, operation) for name, operation in operations.items())


def _scalar_rows(width: int) -> Iterator[Row]:
    i, f = f"i{width}", f"f{width}"
    for type, unary, binary, relations in (
        (i, scalars.INTEGER_UNARY, scalars.INTEGER_BINARY, scalars.INTEGER_RELATIONS),
        (f, scalars.FLOAT_UNARY, scalars.FLOAT_BINARY, scalars.FLOAT_RELATIONS),
    ):
        yield f"{type}.const", 0, lambda a, bits: a.const(width, bits)
        yield from _family(type, 1, unary)
        yield from _family(type, 2, binary)
        yield from _family(type, 2, {name: _as_i32(test) for name, test in relations.items()})
    yield f"{i}.eqz", 1, _is_zero
    yield f"{i}.reinterpret_{f}", 1, _same
    yield f"{f}.reinterpret_{i}", 1, _same
    for kept in (8, 16, 32):
        yield f"{i}.extend{kept}_s", 1, _sign_extension(kept)
    for sign, signed in SIGNS.items():
        for source in (32, 64):
            for name, conversion in (
                (f"{i}.trunc_f{source}", scalars.truncate),
                (f"{i}.trunc_sat_f{source}", scalars.saturate),
                (f"{f}.convert_i{source}", scalars.convert),
            ):
                yield f"{name}_{sign}", 1, partial(conversion, width=width, signed=signed)


def _shape(kind: str, width: int) -> str:
    return f"{kind}{width}x{128 // width}"


def _lanewise_rows(
    kind: str,
    width: int,
    unary: Mapping[str, Operation],
    binary: Mapping[str, Operation],
    relations: Mapping[str, Operation],
) -> Iterator[Row]:
    shape = _shape(kind, width)
    masks = {name: vectors.as_mask(relation) for name, relation in relations.items()}
    for arity, operations in ((1, unary), (2, binary), (2, masks)):
        yield from _family(shape, arity, {k: lanewise(width, op) for k, op in operations.items()})

    def extraction(signed: bool) -> Operation:
        return lambda a, x, lane: a.extend(
            vectors.get_lane(a, x, lane, width), max(width, 32), signed=signed
        )

    def replace(a: Algebra[V], vector: Vector[V], value: V, lane: int) -> Vector[V]:
        return vectors.replace_lane(a, vector, a.extract(value, 0, width), lane)

    yield f"{shape}.splat", 1, lambda a, x: vectors.splat(a, a.extract(x, 0, width))
    yield f"{shape}.replace_lane", 2, replace
    for suffix in ("", "_s", "_u"):
        yield f"{shape}.extract_lane{suffix}", 1, extraction(suffix == "_s")


def _integer_vector_rows(width: int) -> Iterator[Row]:
    shape, narrower, wider = (_shape("i", w) for w in (width, width // 2, width * 2))
    multiply = scalars.INTEGER_BINARY["mul"]
    yield from _lanewise_rows(
        "i",
        width,
        scalars.INTEGER_UNARY | vectors.INTEGER_LANE_UNARY,
        {name: scalars.INTEGER_BINARY[name] for name in ("add", "sub", "mul")}
        | vectors.INTEGER_LANE_BINARY,
        scalars.INTEGER_RELATIONS,
    )
    for name, op in (("shl", Op.SHL), ("shr_s", Op.SHR_S), ("shr_u", Op.SHR_U)):
        yield f"{shape}.{name}", 2, partial(vectors.shift_lanes, width=width, op=op)
    yield f"{shape}.all_true", 1, partial(vectors.all_true, width=width)
    yield f"{shape}.bitmask", 1, partial(vectors.bitmask, width=width)
    yield f"{shape}.dot_{narrower}_s", 2, vectors.pairwise_sum(width, True, multiply)
    for sign, signed in SIGNS.items():
        source = f"{narrower}_{sign}"
        yield (
            f"{shape}.narrow_{wider}_{sign}",
            2,
            partial(vectors.narrow, width=width, signed=signed),
        )
        yield f"{shape}.extadd_pairwise_{source}", 1, vectors.pairwise_sum(width, signed, _same)
        for half, side in enumerate(("low", "high")):
            widening = partial(vectors.widening, width, signed, half)
            yield f"{shape}.extend_{side}_{source}", 1, widening(_same)
            yield f"{shape}.extmul_{side}_{source}", 2, widening(multiply)


def _float_vector_rows(width: int) -> Iterator[Row]:
    binary = scalars.FLOAT_BINARY | vectors.FLOAT_LANE_BINARY
    return _lanewise_rows("f", width, scalars.FLOAT_UNARY, binary, scalars.FLOAT_RELATIONS)


def _from_low_half(conversion: Operation) -> Operation:
    return lambda a, x: Vector(*(conversion(a, lane) for lane in a.split(x.low, 32)))


def _into_low_half(conversion: Operation) -> Operation:
    return lambda a, x: Vector(a.join([conversion(a, half) for half in x]), a.const(64, 0))


def _vector_conversion_rows(sign: str) -> Iterator[Row]:
    saturate = partial(scalars.saturate, width=32, signed=SIGNS[sign])
    convert = partial(scalars.convert, signed=SIGNS[sign])
    yield f"i32x4.trunc_sat_f32x4_{sign}", 1, lanewise(32, saturate)
    yield f"i32x4.trunc_sat_f64x2_{sign}_zero", 1, _into_low_half(saturate)
    yield f"f32x4.convert_i32x4_{sign}", 1, lanewise(32, partial(convert, width=32))
    yield f"f64x2.convert_low_i32x4_{sign}", 1, _from_low_half(partial(convert, width=64))


_OTHER_ROWS: tuple[Row, ...] = (
    ("nop", 0, lambda a: None),
    ("drop", 1, lambda a, x: None),
    ("select", 3, _select),
    ("ref.null", 0, lambda a, type: Ref(a.const(32, 0))),
    ("ref.is_null", 1, lambda a, x: _is_zero(a, x.bits)),
    ("i32.wrap_i64", 1, lambda a, x: a.extract(x, 0, 32)),
    ("i64.extend_i32_s", 1, lambda a, x: a.extend(x, 64, signed=True)),
    ("i64.extend_i32_u", 1, lambda a, x: a.extend(x, 64)),
    ("f32.demote_f64", 1, scalars.resize_float),
    ("f64.promote_f32", 1, scalars.resize_float),
    ("v128.const", 0, lambda a, bits: Vector(a.const(64, bits), a.const(64, bits >> 64))),
    ("v128.not", 1, lanewise(64, lambda a, x: a.not_(x))),
    ("v128.and", 2, lanewise(64, scalars.INTEGER_BINARY["and"])),
    ("v128.or", 2, lanewise(64, scalars.INTEGER_BINARY["or"])),
    ("v128.xor", 2, lanewise(64, scalars.INTEGER_BINARY["xor"])),
    ("v128.andnot", 2, lanewise(64, lambda a, x, y: a.and_(x, a.not_(y)))),
    ("v128.bitselect", 3, lanewise(64, vectors.bitselect)),
    ("v128.any_true", 1, vectors.any_true),
    ("i8x16.shuffle", 2, vectors.shuffle),
    ("i8x16.swizzle", 2, vectors.swizzle),
    ("f32x4.demote_f64x2_zero", 1, _into_low_half(scalars.resize_float)),
    ("f64x2.promote_low_f32x4", 1, _from_low_half(scalars.resize_float)),
)


def _rows() -> Iterator[Row]:
    yield from _OTHER_ROWS
    for width in (32, 64):
        yield from _scalar_rows(width)
        yield from _float_vector_rows(width)
    for width in (8, 16, 32, 64):
        yield from _integer_vector_rows(width)
    for sign in SIGNS:
        yield from _vector_conversion_rows(sign)


# The families are regular, and WebAssembly is not: it has no `i8x16.mul`, for one.
OPERATORS = {
    name: Operator(arity, apply) for name, arity, apply in _rows() if name in INSTRUCTION_NAMES
}


def _relaxed_rows() -> Iterator[Row]:
    """Each may have one of a few results. These are the ones of Wasmtime's deterministic mode."""
    for name in (each for each in INSTRUCTION_NAMES if "relaxed" in each):
        strict = re.sub(r"relaxed_(trunc|q15mulr)", r"\1_sat", name).replace("relaxed_", "")
        if row := OPERATORS.get("v128.bitselect" if "laneselect" in name else strict):
            yield name, *row
    for width in (32, 64):
        shape = _shape("f", width)
        yield f"{shape}.relaxed_madd", 3, lanewise(width, fused.multiply_add)
        yield f"{shape}.relaxed_nmadd", 3, lanewise(width, fused.negated_multiply_add)
    multiply = scalars.INTEGER_BINARY["mul"]
    yield "i16x8.relaxed_dot_i8x16_i7x16_s", 2, vectors.pairwise_sum(16, True, multiply)
    yield "i32x4.relaxed_dot_i8x16_i7x16_add_s", 3, lanewise(32, vectors.add_dot_of_bytes)


OPERATORS |= {name: Operator(arity, apply) for name, arity, apply in _relaxed_rows()}
