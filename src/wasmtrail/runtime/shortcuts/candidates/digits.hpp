// Digits: the parts of a variable, of at most 256 values each, that the backtracking search sets.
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
  bool is_leading;      // If not, the previous digit is the next higher one of this variable.
  double significance;  // Roughly, the bit position that it affects in what is compared.
  std::vector<u8> values;
};

// The digits of a cone's variables. If any input within the ranges satisfies the cone's conditions,
// so does some choice of the digits' values.
std::vector<Digit> cut_into_digits(const Terms& terms, const Cone& cone, const Ranges& ranges);

}  // namespace wasmtrail
