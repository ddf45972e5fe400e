// The primitive operators, and their results on numbers. Every primitive is total.
//
// Integer primitives are those of SMT-LIB, also for a zero divisor or an overlong shift. Float
// primitives take and give bit patterns, round to nearest-even, and give only the canonical NaN.
#pragma once

#include <cmath>

#include "base/bits.hpp"

namespace wasmtrail {

// X(name, number of operands)
#define WASMTRAIL_PRIMITIVES(X)                                                   \
  X(ADD, 2)                                                                       \
  X(SUB, 2)                                                                       \
  X(MUL, 2)                                                                       \
  X(DIV_U, 2)                                                                     \
  X(DIV_S, 2)                                                                     \
  X(REM_U, 2)                                                                     \
  X(REM_S, 2)                                                                     \
  X(AND, 2)                                                                       \
  X(OR, 2)                                                                        \
  X(XOR, 2)                                                                       \
  X(SHL, 2)                                                                       \
  X(SHR_U, 2)                                                                     \
  X(SHR_S, 2)                                                                     \
  X(CLZ, 1)                                                                       \
  X(CTZ, 1)                                                                       \
  X(POPCNT, 1)                                                                    \
  X(EQ, 2) /* Comparisons give one bit. */                                        \
  X(NE, 2)                                                                        \
  X(LT_U, 2)                                                                      \
  X(LT_S, 2)                                                                      \
  X(LE_U, 2)                                                                      \
  X(LE_S, 2)                                                                      \
  X(SELECT, 3)  /* The second operand if the first is not zero, else the third */ \
  X(EXTRACT, 2) /* The second operand is a constant: the lowest bit to keep. */   \
  X(CONCAT, 2)  /* High part, low part */                                         \
  X(EXTEND_U, 1)                                                                  \
  X(EXTEND_S, 1)                                                                  \
  X(FADD, 2)                                                                      \
  X(FSUB, 2)                                                                      \
  X(FMUL, 2)                                                                      \
  X(FDIV, 2)                                                                      \
  X(FSQRT, 1)                                                                     \
  X(FCEIL, 1)                                                                     \
  X(FFLOOR, 1)                                                                    \
  X(FTRUNC, 1)                                                                    \
  X(FNEAREST, 1)                                                                  \
  X(FEQ, 2)                                                                       \
  X(FLT, 2)                                                                       \
  X(FLE, 2)                                                                       \
  X(FRESIZE, 1)                                                                   \
  X(FLOAT_TO_U, 1) /* These two truncate and saturate; a NaN gives zero. */       \
  X(FLOAT_TO_S, 1)                                                                \
  X(FLOAT_FROM_U, 1)                                                              \
  X(FLOAT_FROM_S, 1)

enum class Op : u8 {
#define X(name, operands) name,
  WASMTRAIL_PRIMITIVES(X)
#undef X
      CONSTANT,
  VARIABLE,
  // An address that may only be used within one block. Its operands are the address, and the
  // block's base and size. It appears only at the top of a term, so no condition contains it.
  POINTER,
  // An entry of a table of numbers. Its operands are the index, and a constant that holds the
  // table's address. The table has an entry for every value of the index's width.
  LOOKUP,
};

constexpr u32 arity(Op op) {
  switch (op) {
#define X(name, operands) \
  case Op::name:          \
    return operands;
    WASMTRAIL_PRIMITIVES(X)
#undef X
    case Op::POINTER:
      return 3;
    case Op::LOOKUP:
      return 2;
    default:
      return 0;
  }
}

inline u64 canonical(float value) { return value != value ? 0x7fc00000 : bit_cast<u32>(value); }
inline u64 canonical(double value) {
  return value != value ? 0x7ff8000000000000 : bit_cast<u64>(value);
}

inline u64 saturate(double value, u32 width, bool is_signed) {
  if (value != value) return 0;
  const double half = double(sign_bit(width));
  if (!is_signed) return value <= -1 ? 0 : value >= 2 * half ? mask(width) : u64(value);
  if (value >= half) return sign_bit(width) - 1;
  return value <= -half ? sign_bit(width) : u64(i64(value)) & mask(width);
}

template <class Float>
[[gnu::always_inline]] inline u64 fold_float(Op op, u32 width, Float a, Float b) {
  // clang-format off
  switch (op) {
    case Op::FADD: return canonical(a + b);
    case Op::FSUB: return canonical(a - b);
    case Op::FMUL: return canonical(a * b);
    case Op::FDIV: return canonical(a / b);
    case Op::FSQRT: return canonical(std::sqrt(a));
    case Op::FCEIL: return canonical(std::ceil(a));
    case Op::FFLOOR: return canonical(std::floor(a));
    case Op::FTRUNC: return canonical(std::trunc(a));
    case Op::FNEAREST: return canonical(std::nearbyint(a));
    case Op::FEQ: return a == b;
    case Op::FLT: return a < b;
    case Op::FLE: return a <= b;
    case Op::FRESIZE: return width == 32 ? canonical(float(a)) : canonical(double(a));
    default: return saturate(a, width, op == Op::FLOAT_TO_S);
  }
  // clang-format on
}

// Applies a primitive to numbers. `from` is the first operand's width, and `width` the result's.
[[gnu::always_inline]] inline u64 fold(Op op, u32 width, u32 from, u64 a, u64 b, u64 c) {
  const u64 all = mask(width);
  const i64 signed_a = to_signed(a, from), signed_b = to_signed(b, from);
  // clang-format off
  switch (op) {
    case Op::ADD: return (a + b) & all;
    case Op::SUB: return (a - b) & all;
    case Op::MUL: return (a * b) & all;
    case Op::DIV_U: return b ? a / b : all;
    case Op::DIV_S:
      if (b == 0) return signed_a < 0 ? 1 : all;
      return (signed_b == -1 ? 0 - a : u64(signed_a / signed_b)) & all;
    case Op::REM_U: return b ? a % b : a;
    case Op::REM_S: return b == 0 ? a : signed_b == -1 ? 0 : u64(signed_a % signed_b) & all;
    case Op::AND: return a & b;
    case Op::OR: return a | b;
    case Op::XOR: return a ^ b;
    case Op::SHL: return b < width ? (a << b) & all : 0;
    case Op::SHR_U: return b < width ? a >> b : 0;
    case Op::SHR_S: return u64(signed_a >> (b < width ? b : width - 1)) & all;
    case Op::CLZ: return width - bit_length(a);
    case Op::CTZ: return a ? trailing_zeros(a) : width;
    case Op::POPCNT: return __builtin_popcountll(a);
    case Op::EQ: return a == b;
    case Op::NE: return a != b;
    case Op::LT_U: return a < b;
    case Op::LT_S: return signed_a < signed_b;
    case Op::LE_U: return a <= b;
    case Op::LE_S: return signed_a <= signed_b;
    case Op::SELECT: return a ? b : c;
    case Op::EXTRACT: return (a >> b) & all;
    case Op::CONCAT: return a << (width - from) | b;
    case Op::EXTEND_U: case Op::POINTER: return a;
    case Op::LOOKUP: return reinterpret_cast<const u64*>(b)[a];
    case Op::EXTEND_S: return u64(signed_a) & all;
    case Op::FLOAT_FROM_U: return width == 32 ? canonical(float(a)) : canonical(double(a));
    case Op::FLOAT_FROM_S:
      return width == 32 ? canonical(float(signed_a)) : canonical(double(signed_a));
    default:
      if (from == 32) return fold_float(op, width, bit_cast<float>(u32(a)), bit_cast<float>(u32(b)));
      return fold_float(op, width, bit_cast<double>(a), bit_cast<double>(b));
  }
  // clang-format on
}

}  // namespace wasmtrail
