// A set of consecutive bit vectors, which may wrap around. One form serves signed and unsigned
// bounds, and adding a constant loses nothing.
#pragma once

#include <algorithm>

#include "terms/bits.hpp"

namespace wasmtrail {

struct Interval {
  u64 first;
  u64 span;  // The members are first, first + 1, ..., first + span.
  u32 width;

  static Interval all(u32 width) { return {0, mask(width), width}; }
  static Interval between(u64 first, u64 last, u32 width) {
    return {first & mask(width), (last - first) & mask(width), width};
  }

  u64 last() const { return (first + span) & mask(width); }
  bool wraps() const { return span > mask(width) - first; }
  u64 least() const { return wraps() ? 0 : first; }
  u64 greatest() const { return wraps() ? mask(width) : last(); }
  bool contains(u64 bits) const { return ((bits - first) & mask(width)) <= span; }
  bool meets(Interval other) const { return contains(other.first) || other.contains(first); }

  Interval plus(u64 bits) const { return {(first + bits) & mask(width), span, width}; }
  Interval plus(Interval other) const {
    if (other.span > mask(width) - span) return all(width);
    return {(first + other.first) & mask(width), span + other.span, width};
  }
  Interval negated() const { return {(0 - last()) & mask(width), span, width}; }

  // An interval that holds every common member.
  Interval intersect(Interval other) const {
    const Interval smaller = other.span < span ? other : *this;
    if (std::max(span, other.span) == mask(width)) return smaller;
    const bool starts_in_other = other.contains(first), other_starts_here = contains(other.first);
    if (starts_in_other == other_starts_here) return smaller;
    const Interval &inner = starts_in_other ? *this : other,
                   &outer = starts_in_other ? other : *this;
    return {inner.first, std::min(inner.span, (outer.last() - inner.first) & mask(width)), width};
  }
};

}  // namespace wasmtrail
