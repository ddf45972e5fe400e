"""The binary encoding of every instruction: its name, and the shape of its immediates."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple


class Shape(Enum):
    NONE = auto()
    INDEX = auto()
    TWO_INDICES = auto()
    BLOCK_TYPE = auto()
    LABELS = auto()
    CATCHES = auto()
    TYPE = auto()
    TWO_TYPES = auto()
    TYPE_AND_INDEX = auto()
    REFERENCE = auto()
    NULLABLE_REFERENCE = auto()
    CAST = auto()
    RESERVED_BYTE = auto()
    VALUE_TYPES = auto()
    HEAP_TYPE = auto()
    ACCESS = auto()
    ACCESS_AND_LANE = auto()
    LANE = auto()
    SIXTEEN_LANES = auto()
    SIGNED_32 = auto()
    SIGNED_64 = auto()
    BITS_32 = auto()
    BITS_64 = auto()
    BITS_128 = auto()


class Opcode(NamedTuple):
    name: str
    shape: Shape


_INTEGER_TESTS = "eqz eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u"
_LANE_TESTS = _INTEGER_TESTS.removeprefix("eqz ")
_FLOAT_TESTS = "eq ne lt gt le ge"
_INTEGER_OPERATORS = (
    "clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr"
)
_FLOAT_OPERATORS = "abs neg ceil floor trunc nearest sqrt add sub mul div min max copysign"
_SATURATIONS = "trunc_sat_f32_s trunc_sat_f32_u trunc_sat_f64_s trunc_sat_f64_u"
_CONVERSIONS = "convert_i32_s convert_i32_u convert_i64_s convert_i64_u"

# A row gives consecutive opcodes: the first one, their shape, a common prefix, and the names.
_Row = tuple[int, Shape, str, str]

_CORE: tuple[_Row, ...] = (
    (0x00, Shape.NONE, "", "unreachable nop"),
    (0x02, Shape.BLOCK_TYPE, "", "block loop if"),
    (0x05, Shape.NONE, "", "else"),
    (0x06, Shape.BLOCK_TYPE, "", "try"),
    (0x07, Shape.INDEX, "", "catch throw rethrow"),
    (0x0A, Shape.NONE, "", "throw_ref end"),
    (0x0C, Shape.INDEX, "", "br br_if"),
    (0x0E, Shape.LABELS, "", "br_table"),
    (0x0F, Shape.NONE, "", "return"),
    (0x10, Shape.INDEX, "", "call"),
    (0x11, Shape.TYPE_AND_INDEX, "", "call_indirect"),
    (0x12, Shape.INDEX, "", "return_call"),
    (0x13, Shape.TYPE_AND_INDEX, "", "return_call_indirect"),
    (0x14, Shape.TYPE, "", "call_ref return_call_ref"),
    (0x18, Shape.INDEX, "", "delegate"),
    (0x19, Shape.NONE, "", "catch_all"),
    (0x1A, Shape.NONE, "", "drop select"),
    (0x1C, Shape.VALUE_TYPES, "", "select"),
    (0x1F, Shape.CATCHES, "", "try_table"),
    (0x20, Shape.INDEX, "local.", "get set tee"),
    (0x23, Shape.INDEX, "global.", "get set"),
    (0x25, Shape.INDEX, "table.", "get set"),
    (0x28, Shape.ACCESS, "", "i32.load i64.load f32.load f64.load"),
    (0x2C, Shape.ACCESS, "i32.", "load8_s load8_u load16_s load16_u"),
    (0x30, Shape.ACCESS, "i64.", "load8_s load8_u load16_s load16_u load32_s load32_u"),
    (0x36, Shape.ACCESS, "", "i32.store i64.store f32.store f64.store"),
    (0x3A, Shape.ACCESS, "", "i32.store8 i32.store16 i64.store8 i64.store16 i64.store32"),
    (0x3F, Shape.INDEX, "memory.", "size grow"),
    (0x41, Shape.SIGNED_32, "i32.", "const"),
    (0x42, Shape.SIGNED_64, "i64.", "const"),
    (0x43, Shape.BITS_32, "f32.", "const"),
    (0x44, Shape.BITS_64, "f64.", "const"),
    (0x45, Shape.NONE, "i32.", _INTEGER_TESTS),
    (0x50, Shape.NONE, "i64.", _INTEGER_TESTS),
    (0x5B, Shape.NONE, "f32.", _FLOAT_TESTS),
    (0x61, Shape.NONE, "f64.", _FLOAT_TESTS),
    (0x67, Shape.NONE, "i32.", _INTEGER_OPERATORS),
    (0x79, Shape.NONE, "i64.", _INTEGER_OPERATORS),
    (0x8B, Shape.NONE, "f32.", _FLOAT_OPERATORS),
    (0x99, Shape.NONE, "f64.", _FLOAT_OPERATORS),
    (0xA7, Shape.NONE, "i32.", "wrap_i64 trunc_f32_s trunc_f32_u trunc_f64_s trunc_f64_u"),
    (0xAC, Shape.NONE, "i64.", "extend_i32_s extend_i32_u"),
    (0xAE, Shape.NONE, "i64.", "trunc_f32_s trunc_f32_u trunc_f64_s trunc_f64_u"),
    (0xB2, Shape.NONE, "f32.", f"{_CONVERSIONS} demote_f64"),
    (0xB7, Shape.NONE, "f64.", f"{_CONVERSIONS} promote_f32"),
    (0xBC, Shape.NONE, "", "i32.reinterpret_f32 i64.reinterpret_f64"),
    (0xBE, Shape.NONE, "", "f32.reinterpret_i32 f64.reinterpret_i64"),
    (0xC0, Shape.NONE, "i32.", "extend8_s extend16_s"),
    (0xC2, Shape.NONE, "i64.", "extend8_s extend16_s extend32_s"),
    (0xD0, Shape.HEAP_TYPE, "ref.", "null"),
    (0xD1, Shape.NONE, "ref.", "is_null"),
    (0xD2, Shape.INDEX, "ref.", "func"),
    (0xD3, Shape.NONE, "ref.", "eq as_non_null"),
    (0xD5, Shape.INDEX, "", "br_on_null br_on_non_null"),
)

_OBJECTS: tuple[_Row, ...] = (
    (0, Shape.TYPE, "struct.", "new new_default"),
    (2, Shape.TYPE_AND_INDEX, "struct.", "get get_s get_u set"),
    (6, Shape.TYPE, "array.", "new new_default"),
    (8, Shape.TYPE_AND_INDEX, "array.", "new_fixed new_data new_elem"),
    (11, Shape.TYPE, "array.", "get get_s get_u set"),
    (15, Shape.NONE, "array.", "len"),
    (16, Shape.TYPE, "array.", "fill"),
    (17, Shape.TWO_TYPES, "array.", "copy"),
    (18, Shape.TYPE_AND_INDEX, "array.", "init_data init_elem"),
    (20, Shape.REFERENCE, "ref.", "test"),
    (21, Shape.NULLABLE_REFERENCE, "ref.", "test"),
    (22, Shape.REFERENCE, "ref.", "cast"),
    (23, Shape.NULLABLE_REFERENCE, "ref.", "cast"),
    (24, Shape.CAST, "", "br_on_cast br_on_cast_fail"),
    (26, Shape.NONE, "", "any.convert_extern extern.convert_any ref.i31 i31.get_s i31.get_u"),
)

_MISCELLANEOUS: tuple[_Row, ...] = (
    (0, Shape.NONE, "i32.", _SATURATIONS),
    (4, Shape.NONE, "i64.", _SATURATIONS),
    (8, Shape.TWO_INDICES, "memory.", "init"),
    (9, Shape.INDEX, "data.", "drop"),
    (10, Shape.TWO_INDICES, "memory.", "copy"),
    (11, Shape.INDEX, "memory.", "fill"),
    (12, Shape.TWO_INDICES, "table.", "init"),
    (13, Shape.INDEX, "elem.", "drop"),
    (14, Shape.TWO_INDICES, "table.", "copy"),
    (15, Shape.INDEX, "table.", "grow size fill"),
)


def _widening(operator: str, source: str) -> str:
    return " ".join(
        f"{operator}_{half}_{source}_{sign}" for sign in "su" for half in ("low", "high")
    )


_VECTOR: tuple[_Row, ...] = (
    (0x00, Shape.ACCESS, "v128.", "load load8x8_s load8x8_u load16x4_s load16x4_u"),
    (0x05, Shape.ACCESS, "v128.", "load32x2_s load32x2_u"),
    (0x07, Shape.ACCESS, "v128.", "load8_splat load16_splat load32_splat load64_splat store"),
    (0x0C, Shape.BITS_128, "v128.", "const"),
    (0x0D, Shape.SIXTEEN_LANES, "i8x16.", "shuffle"),
    (0x0E, Shape.NONE, "i8x16.", "swizzle splat"),
    (0x10, Shape.NONE, "", "i16x8.splat i32x4.splat i64x2.splat f32x4.splat f64x2.splat"),
    (0x15, Shape.LANE, "i8x16.", "extract_lane_s extract_lane_u replace_lane"),
    (0x18, Shape.LANE, "i16x8.", "extract_lane_s extract_lane_u replace_lane"),
    (0x1B, Shape.LANE, "i32x4.", "extract_lane replace_lane"),
    (0x1D, Shape.LANE, "i64x2.", "extract_lane replace_lane"),
    (0x1F, Shape.LANE, "f32x4.", "extract_lane replace_lane"),
    (0x21, Shape.LANE, "f64x2.", "extract_lane replace_lane"),
    (0x23, Shape.NONE, "i8x16.", _LANE_TESTS),
    (0x2D, Shape.NONE, "i16x8.", _LANE_TESTS),
    (0x37, Shape.NONE, "i32x4.", _LANE_TESTS),
    (0x41, Shape.NONE, "f32x4.", _FLOAT_TESTS),
    (0x47, Shape.NONE, "f64x2.", _FLOAT_TESTS),
    (0x4D, Shape.NONE, "v128.", "not and andnot or xor bitselect any_true"),
    (0x54, Shape.ACCESS_AND_LANE, "v128.", "load8_lane load16_lane load32_lane load64_lane"),
    (0x58, Shape.ACCESS_AND_LANE, "v128.", "store8_lane store16_lane store32_lane store64_lane"),
    (0x5C, Shape.ACCESS, "v128.", "load32_zero load64_zero"),
    (0x5E, Shape.NONE, "", "f32x4.demote_f64x2_zero f64x2.promote_low_f32x4"),
    (0x60, Shape.NONE, "i8x16.", "abs neg popcnt all_true bitmask narrow_i16x8_s narrow_i16x8_u"),
    (0x67, Shape.NONE, "f32x4.", "ceil floor trunc nearest"),
    (0x6B, Shape.NONE, "i8x16.", "shl shr_s shr_u add add_sat_s add_sat_u sub sub_sat_s sub_sat_u"),
    (0x74, Shape.NONE, "f64x2.", "ceil floor"),
    (0x76, Shape.NONE, "i8x16.", "min_s min_u max_s max_u"),
    (0x7A, Shape.NONE, "", "f64x2.trunc i8x16.avgr_u"),
    (0x7C, Shape.NONE, "i16x8.", "extadd_pairwise_i8x16_s extadd_pairwise_i8x16_u"),
    (0x7E, Shape.NONE, "i32x4.", "extadd_pairwise_i16x8_s extadd_pairwise_i16x8_u"),
    (0x80, Shape.NONE, "i16x8.", "abs neg q15mulr_sat_s all_true bitmask"),
    (0x85, Shape.NONE, "i16x8.", "narrow_i32x4_s narrow_i32x4_u"),
    (0x87, Shape.NONE, "i16x8.", _widening("extend", "i8x16")),
    (0x8B, Shape.NONE, "i16x8.", "shl shr_s shr_u add add_sat_s add_sat_u sub sub_sat_s sub_sat_u"),
    (0x94, Shape.NONE, "f64x2.", "nearest"),
    (0x95, Shape.NONE, "i16x8.", "mul min_s min_u max_s max_u"),
    (0x9B, Shape.NONE, "i16x8.", "avgr_u"),
    (0x9C, Shape.NONE, "i16x8.", _widening("extmul", "i8x16")),
    (0xA0, Shape.NONE, "i32x4.", "abs neg"),
    (0xA3, Shape.NONE, "i32x4.", "all_true bitmask"),
    (0xA7, Shape.NONE, "i32x4.", _widening("extend", "i16x8")),
    (0xAB, Shape.NONE, "i32x4.", "shl shr_s shr_u add"),
    (0xB1, Shape.NONE, "i32x4.", "sub"),
    (0xB5, Shape.NONE, "i32x4.", "mul min_s min_u max_s max_u dot_i16x8_s"),
    (0xBC, Shape.NONE, "i32x4.", _widening("extmul", "i16x8")),
    (0xC0, Shape.NONE, "i64x2.", "abs neg"),
    (0xC3, Shape.NONE, "i64x2.", "all_true bitmask"),
    (0xC7, Shape.NONE, "i64x2.", _widening("extend", "i32x4")),
    (0xCB, Shape.NONE, "i64x2.", "shl shr_s shr_u add"),
    (0xD1, Shape.NONE, "i64x2.", "sub"),
    (0xD5, Shape.NONE, "i64x2.", "mul eq ne lt_s gt_s le_s ge_s"),
    (0xDC, Shape.NONE, "i64x2.", _widening("extmul", "i32x4")),
    (0xE0, Shape.NONE, "f32x4.", "abs neg"),
    (0xE3, Shape.NONE, "f32x4.", "sqrt add sub mul div min max pmin pmax"),
    (0xEC, Shape.NONE, "f64x2.", "abs neg"),
    (0xEF, Shape.NONE, "f64x2.", "sqrt add sub mul div min max pmin pmax"),
    (0xF8, Shape.NONE, "i32x4.", "trunc_sat_f32x4_s trunc_sat_f32x4_u"),
    (0xFA, Shape.NONE, "f32x4.", "convert_i32x4_s convert_i32x4_u"),
    (0xFC, Shape.NONE, "i32x4.", "trunc_sat_f64x2_s_zero trunc_sat_f64x2_u_zero"),
    (0xFE, Shape.NONE, "f64x2.", "convert_low_i32x4_s convert_low_i32x4_u"),
    (0x100, Shape.NONE, "i8x16.relaxed_", "swizzle"),
    (0x101, Shape.NONE, "i32x4.relaxed_trunc_", "f32x4_s f32x4_u f64x2_s_zero f64x2_u_zero"),
    (0x105, Shape.NONE, "f32x4.relaxed_", "madd nmadd"),
    (0x107, Shape.NONE, "f64x2.relaxed_", "madd nmadd"),
    (0x109, Shape.NONE, "", "i8x16.relaxed_laneselect i16x8.relaxed_laneselect"),
    (0x10B, Shape.NONE, "", "i32x4.relaxed_laneselect i64x2.relaxed_laneselect"),
    (0x10D, Shape.NONE, "f32x4.relaxed_", "min max"),
    (0x10F, Shape.NONE, "f64x2.relaxed_", "min max"),
    (0x111, Shape.NONE, "i16x8.relaxed_", "q15mulr_s dot_i8x16_i7x16_s"),
    (0x113, Shape.NONE, "i32x4.relaxed_", "dot_i8x16_i7x16_add_s"),
)


def _atomic(stem: str, operator: str = "", narrow_suffix: str = "_u") -> str:
    narrow = ((32, 8), (32, 16), (64, 8), (64, 16), (64, 32))
    return " ".join(
        [f"i{width}.atomic.{stem}{operator}" for width in (32, 64)]
        + [f"i{width}.atomic.{stem}{bits}{operator}{narrow_suffix}" for width, bits in narrow]
    )


_ATOMIC: tuple[_Row, ...] = (
    (0x00, Shape.ACCESS, "memory.atomic.", "notify wait32 wait64"),
    (0x03, Shape.RESERVED_BYTE, "atomic.", "fence"),
    (0x10, Shape.ACCESS, "", _atomic("load")),
    (0x17, Shape.ACCESS, "", _atomic("store", narrow_suffix="")),
    *(
        (0x1E + 7 * row, Shape.ACCESS, "", _atomic("rmw", f".{operator}"))
        for row, operator in enumerate(("add", "sub", "and", "or", "xor", "xchg", "cmpxchg"))
    ),
)


def _table(rows: tuple[_Row, ...]) -> dict[int, Opcode]:
    return {
        code: Opcode(prefix + name, shape)
        for first, shape, prefix, names in rows
        for code, name in enumerate(names.split(), first)
    }


OPCODES = _table(_CORE)
"""By first byte."""

PREFIXED_OPCODES = {
    0xFB: _table(_OBJECTS),
    0xFC: _table(_MISCELLANEOUS),
    0xFD: _table(_VECTOR),
    0xFE: _table(_ATOMIC),
}
"""By first byte, then by the unsigned number that follows it."""

INSTRUCTION_NAMES = frozenset(
    opcode.name for table in (OPCODES, *PREFIXED_OPCODES.values()) for opcode in table.values()
)
