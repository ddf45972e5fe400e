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
  // A divisor of the distance between any two candidates.
  u64 stride() const { return stride_; }
  bool is_listed() const { return !listed_.empty(); }
  // Whether nothing but the limit bounded the value from above.
  bool is_bounded_by_limit() const { return is_bounded_by_limit_; }
  // The candidates plus `offset`. The result points into this object.
  Cells at_offset(u64 offset) const {
    return {front(), stride_, count(), offset, is_listed() ? &listed_[begin_] : nullptr};
  }
  // The least distance between neighbours. There must be at least two candidates.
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

// Fixes a value of up to 32 bits to one number, and leaves branches for its other values.
u64 pick(Exploration& exploration, Value value, u64 limit = mask(32));

// The width of an input that is a length, which no other has. `search/running/inputs.py` mirrors
// it.
constexpr u32 kInputLengthWidth = 24;

// Fixes an address or a size that depends only on an input's length, and leaves branches for the
// other lengths. The input's bytes then stay free of selects, which suits the solver.
Value fixed_by_length(Exploration& exploration, Value value);

}  // namespace wasmtrail
