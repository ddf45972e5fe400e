// The values that a symbolic address, length or index may have on the current path.
#pragma once

#include <vector>

#include "memory/wide/cells.hpp"
#include "terms/terms.hpp"

namespace wasmtrail {

class Exploration;

// An ascending sequence that includes every feasible value, and perhaps others.
class Candidates {
 public:
  // The path must already imply that `value` is at most `limit`.
  Candidates(Exploration& exploration, Value value, u64 limit);

  u64 count() const { return end_ - begin_; }
  u64 operator[](u64 index) const {
    return listed_.empty() ? first_ + (begin_ + index) * stride_ : listed_[begin_ + index];
  }
  u64 front() const { return (*this)[0]; }
  u64 back() const { return (*this)[count() - 1]; }
  // It divides the distance between any two.
  u64 stride() const { return stride_; }
  bool is_listed() const { return !listed_.empty(); }
  // Whether nothing but the limit bounded the value from above.
  bool is_bounded_by_limit() const { return is_bounded_by_limit_; }
  // They refer to this object.
  Cells at_offset(u64 offset) const {
    return {front(), stride_, count(), offset, is_listed() ? &listed_[begin_] : nullptr};
  }
  // Between neighbours. There must be at least two values.
  u64 least_gap() const;

  // Decides which half holds the value. Halving, unlike trying values in turn, gives the same
  // tree whatever inputs the solver chooses.
  void halve();
  void narrow_to(u64 most) {
    while (count() > most) halve();
  }

 private:
  Exploration& exploration_;
  Value value_;
  u64 enumeration_;
  std::vector<u64> listed_;
  u64 first_ = 0, stride_ = 1, begin_ = 0, end_ = 1;
  bool is_bounded_by_limit_ = false;
};

// The number that a value of up to 32 bits has on this path. Each other one becomes a branch.
u64 pick(Exploration& exploration, Value value, u64 limit = mask(32));

// No other input has this width. `search/running/guest.py` mirrors it.
constexpr u32 kInputLengthWidth = 24;

// For an address or an extent. If only the length of the input decides it, each value becomes a
// branch: the input's bytes then stay plain, which the solver does best on.
Value fixed_by_length(Exploration& exploration, Value value);

}  // namespace wasmtrail
