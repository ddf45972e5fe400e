// Variables, cut into parts of at most 256 values each.
#pragma once

#include <vector>

#include "path/ranges.hpp"
#include "terms/cone.hpp"

namespace wasmtrail {

// A variable is its base, plus the value of each of its digits shifted into place.
struct Digit {
  TermId variable;
  u64 base;
  u32 shift;
  bool is_leading;      // Otherwise the digit before it is the next higher of the same variable.
  double significance;  // Roughly, how many bits up its changes reach in what is compared.
  std::vector<u8> values;
};

// Some choice of their values makes the conditions of the cone hold, if any input does that lies
// within the ranges.
std::vector<Digit> cut_into_digits(const Terms& terms, const Cone& cone, const Ranges& ranges);

}  // namespace wasmtrail
