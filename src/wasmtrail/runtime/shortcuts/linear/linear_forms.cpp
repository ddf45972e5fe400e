// Translates each operator into a linear sum. A turn is 2^width: what a sum loses when it wraps.
#include "shortcuts/linear/linear_forms.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// A term is an unknown of its own past this depth, this many terms, or this many parts in its sum.
constexpr u32 kMostDepth = 96;
constexpr size_t kMostTerms = 1024, kMostParts = 32;

Integer turn(u32 width) { return Integer{1} << width; }

}  // namespace

using Bounds = LinearForms::Bounds;

Bounds LinearForms::bounds_of(TermId id, bool is_signed) const {
  const u64 offset = is_signed ? sign_bit(terms_[id].width) : 0;
  const Interval keys = query_.ranges.of(id).plus(offset);
  return {Integer{keys.least()} - offset, Integer{keys.greatest()} - offset};
}

Bounds LinearForms::bounds_of(const Sum& sum) const {
  Bounds total{sum.constant, sum.constant};
  for (const auto [unknown, factor] : sum.parts) {
    const Bounds each = unknowns[unknown].bounds;
    total.least += factor * (factor > 0 ? each.least : each.greatest);
    total.greatest += factor * (factor > 0 ? each.greatest : each.least);
  }
  return total;
}

Sum LinearForms::add_unknown(TermId term, Bounds bounds) {
  if (bounds.least == bounds.greatest && !term) return {{}, bounds.least};
  const u32 unknown = u32(unknowns.size());
  unknowns.push_back({term, bounds});
  facts.push_back({{{unknown, 1}}, -bounds.least});
  facts.push_back({{{unknown, -1}}, bounds.greatest});
  return {{{unknown, 1}}, 0};
}

void LinearForms::require_within(const Sum& sum, Bounds bounds) {
  const Bounds known = bounds_of(sum);
  if (known.least < bounds.least) facts.push_back({sum.parts, sum.constant - bounds.least});
  if (known.greatest > bounds.greatest) {
    if (auto negated = combine(-1, sum))
      facts.push_back({negated->parts, bounds.greatest - sum.constant});
  }
}

// Whether the term's range is narrower when read as signed. In a tie, more than 16 bits are signed.
bool LinearForms::is_shorter_if_signed(TermId id) const {
  const Bounds as_signed = bounds_of(id, true), as_unsigned = bounds_of(id, false);
  return as_signed.greatest - as_signed.least <
         as_unsigned.greatest - as_unsigned.least + (terms_[id].width > 16);
}

Sum LinearForms::leaf(TermId id) {
  return add_unknown(id, bounds_of(id, is_shorter_if_signed(id)));
}

std::optional<Sum> LinearForms::unwrapped(const Sum& sum, u32 width, Bounds bounds) {
  const Bounds known = bounds_of(sum);
  const Bounds wraps{-floor_divide(bounds.greatest - known.least, turn(width)),
                     floor_divide(known.greatest - bounds.least, turn(width))};
  std::optional<Sum> exact;
  if (wraps.least == wraps.greatest) {
    if (magnitude(wraps.least * turn(width)) > kMostConstant) return {};
    exact = combine(1, sum, -1, {{}, wraps.least * turn(width)});
  } else if (turn(width) <= kMostFactor && wraps.least < wraps.greatest &&
             wraps.greatest - wraps.least <= 4 && magnitude(wraps.least) < kMostFactor) {
    exact = combine(1, sum, -turn(width), add_unknown(0, wraps));
  }
  if (exact) require_within(*exact, bounds);
  return exact;
}

Sum LinearForms::value(TermId id, bool is_signed, u32 depth) {
  const Node& node = terms_[id];
  if (node.op == Op::CONSTANT)
    return {{}, is_signed ? Integer{to_signed(node.payload, node.width)} : Integer{node.payload}};
  const Bounds bounds = bounds_of(id, is_signed);
  const u64 key = u64{id} << 1 | (bounds.least < 0);
  if (const auto known = values_.find(key); known != values_.end()) return known->second;
  const std::optional<Sum> exact = unwrapped(residue(id, depth), node.width, bounds);
  return values_[key] = exact ? *exact : add_unknown(id, bounds);
}

Sum LinearForms::difference(TermId left, TermId right) {
  const auto is_signed = [&](TermId id) { return bounds_of(residue(id, 0)).least < 0; };
  const bool as_signed = is_signed(left) || (terms_[right].op != Op::CONSTANT && is_signed(right));
  const Sum minuend = value(left, as_signed);
  const std::optional<Sum> sum = combine(1, minuend, -1, value(right, as_signed));
  return sum ? *sum : add_unknown(0, {-turn(64), turn(64)});
}

const Sum& LinearForms::residue(TermId id, u32 depth) {
  if (const auto known = residues_.find(id); known != residues_.end()) return known->second;
  std::optional<Sum> sum;
  if (depth < kMostDepth && residues_.size() < kMostTerms)
    sum = from_operands(terms_[id], depth + 1);
  return residues_[id] = sum && sum->parts.size() <= kMostParts ? *sum : leaf(id);
}

std::optional<Sum> LinearForms::scaled(TermId id, Integer factor, u32 depth) {
  return magnitude(factor) > kMostFactor ? std::nullopt : combine(factor, residue(id, depth));
}

std::optional<Sum> LinearForms::from_operands(const Node& node, u32 depth) {
  const u32 width = node.width;
  const bool by_constant = node.b && terms_[node.b].op == Op::CONSTANT;
  const u64 constant = by_constant ? terms_[node.b].payload : 0;
  const bool is_shift = by_constant && constant < terms_[node.a].width;
  const i64 signed_constant = to_signed(constant, width);
  switch (node.op) {
    case Op::CONSTANT:
      return Sum{{}, to_signed(node.payload, width)};
    case Op::ADD:
    case Op::SUB: {
      const Sum& left = residue(node.a, depth);
      return combine(1, left, node.op == Op::ADD ? 1 : -1, residue(node.b, depth));
    }
    case Op::MUL:
      return by_constant ? scaled(node.a, signed_constant, depth) : std::nullopt;
    case Op::SHL:
      return is_shift ? scaled(node.a, turn(constant), depth) : std::nullopt;
    case Op::XOR:
      if (!by_constant || signed_constant != -1) break;
      return combine(-1, residue(node.a, depth), -1, {{}, 1});
    case Op::OR: {
      if (terms_[node.a].may_be_one & terms_[node.b].may_be_one) break;
      const Sum& left = residue(node.a, depth);
      return combine(1, left, 1, residue(node.b, depth));
    }
    case Op::AND: {
      // The mask keeps low bits, or it clears them.
      if (constant && is_power_of_two(constant + 1))
        return remainder(node.a, Integer{constant} + 1, is_shorter_if_signed(node.a), true, depth);
      const u64 step = constant & (0 - constant);
      if (!constant || (terms_[node.a].may_be_one & ~(constant | (step - 1)))) break;
      const std::optional<Sum> steps =
          quotient(node.a, step, is_shorter_if_signed(node.a), true, depth);
      return steps ? combine(step, *steps) : steps;
    }
    case Op::EXTEND_U:
    case Op::EXTEND_S:
      return value(node.a, node.op == Op::EXTEND_S, depth);
    case Op::EXTRACT:
      return constant ? quotient(node.a, turn(constant), is_shorter_if_signed(node.a), true, depth)
                      : residue(node.a, depth);
    case Op::SHR_U:
    case Op::SHR_S:
      return is_shift ? quotient(node.a, turn(constant), node.op == Op::SHR_S, true, depth)
                      : std::nullopt;
    case Op::DIV_U:
    case Op::DIV_S:
      if (signed_constant <= 0) break;
      return quotient(node.a, constant, node.op == Op::DIV_S, node.op == Op::DIV_U, depth);
    case Op::REM_U:
    case Op::REM_S:
      if (signed_constant <= 0) break;
      return remainder(node.a, constant, node.op == Op::REM_S, node.op == Op::REM_U, depth);
    default:
      break;
  }
  return {};
}

// A new unknown for the quotient by a constant, rounded down or else towards zero.
std::optional<Sum> LinearForms::quotient(TermId id, Integer divisor, bool is_signed,
                                         bool rounds_down, u32 depth) {
  if (divisor > kMostFactor) return {};
  for (const Quotient& known : quotients_) {
    if (known.dividend == id && known.divisor == divisor && known.is_signed == is_signed &&
        known.rounds_down == rounds_down)
      return known.sum;
  }
  const Sum dividend = value(id, is_signed, depth);
  const Bounds range = bounds_of(id, is_signed);
  const auto divide = [&](Integer each) {
    return rounds_down ? floor_divide(each, divisor) : each / divisor;
  };
  const Sum sum = add_unknown(0, {divide(range.least), divide(range.greatest)});
  if (const auto rest = combine(1, dividend, -divisor, sum)) {
    require_within(*rest, {rounds_down || range.least >= 0 ? 0 : 1 - divisor,
                           rounds_down || range.greatest > 0 ? divisor - 1 : 0});
  }
  quotients_.push_back({id, divisor, is_signed, rounds_down, sum});
  return sum;
}

std::optional<Sum> LinearForms::remainder(TermId id, Integer divisor, bool is_signed,
                                          bool rounds_down, u32 depth) {
  const std::optional<Sum> whole = quotient(id, divisor, is_signed, rounds_down, depth);
  return whole ? combine(1, value(id, is_signed, depth), -divisor, *whole) : whole;
}

}  // namespace wasmtrail
