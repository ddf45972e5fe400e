// The cells of an access: the places at which its symbolic address may start, in ascending order.
#pragma once

#include "base/bits.hpp"

namespace wasmtrail {

struct Cells {
  u64 first;   // The lowest value of the address, before `offset` is added.
  u64 stride;  // Divides the distance between any two cells.
  u64 count;
  u64 offset = 0;
  const u64* listed = nullptr;  // The values of the address, unless they are evenly spaced.

  u64 operator[](u64 index) const {
    return (listed ? listed[index] : first + index * stride) + offset;
  }
  u64 front() const { return (*this)[0]; }
  u64 back() const { return (*this)[count - 1]; }

  // How many cells lie below this place.
  u64 count_below(u64 place) const {
    u64 low = 0;
    for (u64 high = count; low < high;) {
      const u64 middle = (low + high) / 2;
      (*this)[middle] < place ? low = middle + 1 : high = middle;
    }
    return low;
  }
  Cells within(u64 from, u64 end) const {
    const u64 skipped = count_below(from), kept = end > from ? count_below(end) - skipped : 0;
    return {first + skipped * stride, stride, kept, offset, listed ? listed + skipped : nullptr};
  }
  Cells shifted(u64 distance) const { return {first, stride, count, offset + distance, listed}; }
};

}  // namespace wasmtrail
