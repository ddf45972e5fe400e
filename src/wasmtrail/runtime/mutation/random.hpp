// The fuzzer's only source of randomness, so that a seed repeats. The generator is SplitMix64.
#pragma once

#include <algorithm>
#include <iterator>

#include "base/bits.hpp"

namespace wasmtrail {

class Random {
 public:
  explicit Random(u64 seed) : state_(seed) {}

  u64 bits() {
    u64 value = state_ += 0x9e3779b97f4a7c15;
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
  }
  // A number below `count`, which must fit in 32 bits. Zero if `count` is zero.
  size_t below(size_t count) { return (bits() >> 32) * count >> 32; }
  bool one_in(size_t count) { return !below(count); }
  // A number from 1 to `most`, with each order of magnitude about as likely.
  size_t extent(size_t most) {
    const size_t scale = size_t{2} << below(bit_length(most));
    return 1 + below(std::min(scale, most));
  }
  template <class Items>
  const auto& among(const Items& items) {
    return items[below(std::size(items))];
  }

 private:
  u64 state_;
};

}  // namespace wasmtrail
