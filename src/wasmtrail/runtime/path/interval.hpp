// Wrapped intervals: sets of consecutive bit vectors, which may wrap around. One form serves signed
// and unsigned bounds, and adding a constant loses no precision.
#pragma once

#include <algorithm>
#include <optional>

#include "terms/terms.hpp"

namespace wasmtrail {

struct Interval {
  u64 first;
  u64 span;  // The members are first, first + 1, ..., first + span.
  u32 width;

  static Interval all(u32 width) { return {0, mask(width), width}; }
  static Interval only(u64 bits, u32 width) { return {bits & mask(width), 0, width}; }
  static Interval between(u64 first, u64 last, u32 width) {
    return {first & mask(width), (last - first) & mask(width), width};
  }

  u64 last() const { return (first + span) & mask(width); }
  bool is_all() const { return span == mask(width); }
  bool wraps() const { return span > mask(width) - first; }
  u64 least() const { return wraps() ? 0 : first; }
  u64 greatest() const { return wraps() ? mask(width) : last(); }
  bool contains(u64 bits) const { return ((bits - first) & mask(width)) <= span; }
  bool meets(Interval other) const { return contains(other.first) || other.contains(first); }
  bool covers(Interval other) const {
    return is_all() ||
           (other.span <= span && ((other.first - first) & mask(width)) <= span - other.span);
  }

  // The values outside the interval, which must not be full.
  Interval complement() const { return between(last() + 1, first - 1, width); }
  Interval plus(u64 bits) const { return {(first + bits) & mask(width), span, width}; }
  Interval plus(Interval other) const {
    if (other.span > mask(width) - span) return all(width);
    return {(first + other.first) & mask(width), span + other.span, width};
  }
  Interval negated() const { return {(0 - last()) & mask(width), span, width}; }

  // The run of common members that starts at `first`, which `other` must contain.
  Interval until_end_of(Interval other) const {
    if (other.is_all()) return *this;
    return {first, std::min(span, (other.last() - first) & mask(width)), width};
  }

  // An interval that holds every common member.
  Interval intersect(Interval other) const {
    const Interval smaller = other.span < span ? other : *this;
    if (is_all() || other.is_all()) return smaller;
    const bool starts_in_other = other.contains(first), other_starts_here = contains(other.first);
    if (starts_in_other == other_starts_here) return smaller;
    return starts_in_other ? until_end_of(other) : other.until_end_of(*this);
  }

  // Exactly the common members, if they are one interval.
  std::optional<Interval> overlap(Interval other) const {
    const Interval common = intersect(other);
    return covers(common) && other.covers(common) ? std::optional(common) : std::nullopt;
  }

  // The interval from the first to the last member whose `zeros` lowest bits are clear, if any.
  std::optional<Interval> aligned(u32 zeros) const {
    const u64 low = zeros ? mask(std::min(zeros, width)) : 0, skipped = (0 - first) & low;
    if (skipped > span) return {};
    return Interval{(first + skipped) & mask(width), (span - skipped) & ~low, width};
  }

  // An interval that holds the members of both.
  Interval join(Interval other) const {
    Interval best = all(width);
    for (const Interval each :
         {*this, other, between(first, other.last(), width), between(other.first, last(), width)}) {
      if (each.span < best.span && each.covers(*this) && each.covers(other)) best = each;
    }
    return best;
  }
};

// The offset that turns a comparison's order into the unsigned one, and back. A value plus this
// offset is called its key.
constexpr u64 bias(Op comparison, u32 width) {
  return comparison == Op::LT_S ? sign_bit(width) : 0;
}

constexpr bool is_comparison(Op op) { return op == Op::EQ || op == Op::LT_U || op == Op::LT_S; }

// The values of one operand that give a comparison this truth, when the other is `bits`.
inline std::optional<Interval> solutions(Op comparison, bool truth, bool for_left, u64 bits,
                                         u32 width) {
  if (comparison == Op::EQ) {
    return truth ? Interval::only(bits, width) : Interval::only(bits, width).complement();
  }
  const u64 offset = bias(comparison, width), key = bits ^ offset, gap = truth;
  const bool below = for_left == truth;
  if (truth && key == (below ? 0 : mask(width))) return {};
  return (below ? Interval::between(0, key - gap, width)
                : Interval::between(key + gap, mask(width), width))
      .plus(offset);
}

// A comparison with a constant, restated as the interval in which a term must lie.
struct Bound {
  TermId term;
  Interval allowed;
};

// The bound that a literal states. Nothing if it is no comparison with a constant, or cannot hold.
inline std::optional<Bound> bound_of(const Terms& terms, Literal literal) {
  const Node &node = terms[literal.atom], &left = terms[node.a], &right = terms[node.b];
  const bool for_left = right.op == Op::CONSTANT;
  if (!is_comparison(node.op) || for_left == (left.op == Op::CONSTANT)) return {};
  const auto allowed =
      solutions(node.op, literal.positive, for_left, (for_left ? right : left).payload, left.width);
  if (!allowed) return {};
  const Node& bounded = for_left ? left : right;
  if (bounded.op == Op::ADD && terms[bounded.b].op == Op::CONSTANT)
    return Bound{bounded.a, allowed->plus(0 - terms[bounded.b].payload)};
  return Bound{for_left ? node.a : node.b, *allowed};
}

}  // namespace wasmtrail
