// A HyperLogLog counter: it estimates the number of distinct hashes in constant memory.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "base/bits.hpp"

namespace wasmtrail {

class DistinctCount {
 public:
  void add(u64 hash) {
    u8& rarest = rarest_[hash % kGroups];
    rarest = std::max(rarest, u8(trailing_zeros(hash / kGroups) + 1));
  }

  double estimate() const {
    double sum = 0;
    for (const u8 rarest : rarest_) sum += std::ldexp(1, -rarest);
    const double many = 0.72 * kGroups * kGroups / sum;
    const double unused = double(std::count(rarest_.begin(), rarest_.end(), 0));
    return many < 2.5 * kGroups && unused ? kGroups * std::log(kGroups / unused) : many;
  }

 private:
  static constexpr size_t kGroups = 256;
  std::array<u8, kGroups> rarest_ = {};
};

}  // namespace wasmtrail
