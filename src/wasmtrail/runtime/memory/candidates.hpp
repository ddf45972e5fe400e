// The values that a symbolic address, length or index may have on the current path.
#pragma once

#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

class Machine;

// An ascending sequence that includes every feasible value, and perhaps others.
class Candidates {
 public:
  // The path must already imply that `value` is at most `limit`.
  Candidates(Machine& machine, Value value, u64 limit);

  u64 count() const { return end_ - begin_; }
  u64 operator[](u64 index) const {
    return listed_.empty() ? first_ + (begin_ + index) * stride_ : listed_[begin_ + index];
  }
  u64 front() const { return (*this)[0]; }
  u64 back() const { return (*this)[count() - 1]; }
  // Between neighbours. There must be at least two values.
  u64 least_gap() const;

  // Decides which half holds the value. Halving, unlike trying values in turn, gives the same
  // tree whatever inputs the solver chooses.
  void halve();
  void narrow_to(u64 most) {
    while (count() > most) halve();
  }

 private:
  Machine& machine_;
  Value value_;
  u64 enumeration_;
  std::vector<u64> listed_;
  u64 first_ = 0, stride_ = 1, begin_ = 0, end_ = 1;
};

// The number that a value of up to 32 bits has on this path. Each other one becomes a branch.
u64 pick(Machine& machine, Value value, u64 limit = mask(32));

}  // namespace wasmtrail
