// Interval arithmetic for each primitive. Where no rule applies, the result is the full interval.
#include "path/images.hpp"

namespace wasmtrail {
namespace {

// A lookup that may reach more table entries than this is taken to give any value.
constexpr u64 kMostEntriesScanned = 1024;

Interval times(Interval left, Interval right) {
  const u32 width = left.width;
  if (right.span == 0 && right.first >= sign_bit(width)) {
    left = left.negated();
    right = right.negated();
  }
  // (a + i)(b + j) exceeds ab by aj + i(b + j), also when all is taken modulo 2^width.
  u64 across, along, span;
  if (right.wraps() || __builtin_mul_overflow(left.first, right.span, &across) ||
      __builtin_mul_overflow(left.span, right.last(), &along) ||
      __builtin_add_overflow(across, along, &span) || span > mask(width)) {
    return Interval::all(width);
  }
  return {(left.first * right.first) & mask(width), span, width};
}

Interval extended(Op extension, Interval operand, u32 width) {
  const u64 offset = extension == Op::EXTEND_S ? sign_bit(operand.width) : 0;
  const Interval keys = operand.plus(offset);
  return Interval::between(keys.least() - offset, keys.greatest() - offset, width);
}

Interval compared(Op comparison, Interval left, Interval right) {
  if (comparison == Op::EQ) {
    if (!left.meets(right)) return Interval::only(0, 1);
    return left.span == 0 && right.span == 0 ? Interval::only(1, 1) : Interval::all(1);
  }
  left = left.plus(bias(comparison, left.width));
  right = right.plus(bias(comparison, left.width));
  if (left.greatest() < right.least()) return Interval::only(1, 1);
  return left.least() >= right.greatest() ? Interval::only(0, 1) : Interval::all(1);
}

}  // namespace

Interval rising(Op op, Interval operand, u64 constant, u64 offset) {
  const u32 width = operand.width;
  const Interval keys = operand.plus(offset);
  return Interval::between(fold(op, width, width, keys.least() ^ offset, constant, 0),
                           fold(op, width, width, keys.greatest() ^ offset, constant, 0), width);
}

Interval truncated(Interval whole, u32 width) {
  return whole.span > mask(width) ? Interval::all(width)
                                  : Interval{whole.first & mask(width), whole.span, width};
}

Interval combined(Op op, u32 width, Interval left, Interval right) {
  if (left.span == 0 && right.span == 0) {
    return Interval::only(fold(op, width, left.width, left.first, right.first, 0), width);
  }
  const bool by_constant = right.span == 0;
  const u64 constant = right.first;
  const bool by_positive = by_constant && to_signed(constant, right.width) > 0;
  switch (op) {
    case Op::ADD:
      return left.plus(right);
    case Op::SUB:
      return left.plus(right.negated());
    case Op::MUL:
      return left.span == 0 ? times(right, left) : times(left, right);
    case Op::SHL:
      if (!by_constant || constant >= width) break;
      return times(left, Interval::only(u64{1} << constant, width));
    case Op::SHR_U:
    case Op::DIV_U:
      if (by_constant) return rising(op, left, constant, 0);
      if (op == Op::DIV_U && right.contains(0)) break;
      return {0, left.greatest(), width};
    case Op::SHR_S:
    case Op::DIV_S:
      if (!by_positive) break;
      return rising(op, left, constant, sign_bit(width));
    case Op::REM_U:
      if (left.greatest() < right.least()) return left;
      return {0, std::min(left.greatest(), right.contains(0) ? mask(width) : right.greatest() - 1),
              width};
    case Op::REM_S: {
      if (right.contains(0) || right.greatest() >= sign_bit(width)) break;
      const u64 most = right.greatest() - 1;
      return Interval::between(left.greatest() >= sign_bit(width) ? 0 - most : 0, most, width);
    }
    case Op::AND:
      return {0, std::min(left.greatest(), right.greatest()), width};
    case Op::OR:
      return Interval::between(std::max(left.least(), right.least()),
                               smear(left.greatest() | right.greatest()), width);
    case Op::XOR:
      if (by_constant && constant == mask(width)) return left.negated().plus(constant);
      if (by_constant && constant == sign_bit(width)) return left.plus(constant);
      return {0, smear(left.greatest() | right.greatest()), width};
    case Op::EXTRACT:
      return truncated(constant ? rising(Op::SHR_U, left, constant, 0) : left, width);
    case Op::CONCAT:
      return Interval::between(left.least() << right.width | right.least(),
                               left.greatest() << right.width | right.greatest(), width);
    default:
      if (is_comparison(op)) return compared(op, left, right);
  }
  return Interval::all(width);
}

Interval converted(Op op, u32 width, Interval operand) {
  if (op == Op::EXTEND_U || op == Op::EXTEND_S) return extended(op, operand, width);
  if (operand.span) return Interval::all(width);
  return Interval::only(fold(op, width, operand.width, operand.first, 0, 0), width);
}

Interval looked_up(const Terms& terms, const Node& lookup, Interval index) {
  if (index.span >= kMostEntriesScanned) return Interval::all(lookup.width);
  const u64* entries = terms.entries_of(lookup);
  // Entries of either sign lie closer together in the signed order.
  const u64 sign = sign_bit(lookup.width);
  u64 least[2] = {~u64{0}, ~u64{0}}, greatest[2] = {};
  for (u64 step = 0; step <= index.span; ++step) {
    for (const bool is_signed : {false, true}) {
      const u64 key = entries[(index.first + step) & mask(index.width)] ^ (is_signed ? sign : 0);
      least[is_signed] = std::min(least[is_signed], key);
      greatest[is_signed] = std::max(greatest[is_signed], key);
    }
  }
  const bool is_signed = greatest[1] - least[1] < greatest[0] - least[0];
  return Interval::between(least[is_signed], greatest[is_signed], lookup.width)
      .plus(is_signed ? sign : 0);
}

}  // namespace wasmtrail
