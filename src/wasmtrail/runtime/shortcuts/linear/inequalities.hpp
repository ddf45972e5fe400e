// Linear inequalities over the integers, decided by eliminating one unknown at a time.
#pragma once

#include <optional>
#include <vector>

#include "base/bits.hpp"

namespace wasmtrail {

__extension__ using Integer = __int128;

// The largest factor and constant in a sum. They keep every product within 128 bits.
constexpr Integer kMostFactor = Integer{1} << 40, kMostConstant = Integer{1} << 80;

constexpr Integer magnitude(Integer value) { return value < 0 ? -value : value; }
constexpr Integer floor_divide(Integer value, Integer positive) {
  return value / positive - (value % positive < 0);
}

// A linear expression: constant + factor * unknown + ...
struct Sum {
  struct Part {
    u32 unknown;
    i64 factor;  // Never zero.
    bool operator==(Part other) const { return unknown == other.unknown && factor == other.factor; }
  };
  std::vector<Part> parts;  // By rising unknown.
  Integer constant = 0;

  i64 factor_of(u32 unknown) const;
};

// x * left + y * right, unless a number grows too large.
std::optional<Sum> combine(Integer x, const Sum& left, Integer y = 0, const Sum& right = {});

// This is Fourier-Motzkin elimination with rounding. It can miss that there is no solution in
// integers, and can fail to find one, but what it does say is right.
class Inequalities {
 public:
  // Adds the inequality sum >= 0.
  void add(Sum sum);

  // Eliminates unknowns until none is left or `steps` is negative. True at a contradiction.
  bool refute(i64& steps);
  // Moves the values to a nearby solution, if it can. `refute` must have eliminated every unknown.
  bool solve(std::vector<Integer>& values) const;

 private:
  struct Elimination {
    u32 unknown;
    std::vector<Sum> bounds;
  };

  void drop_weaker_duplicates();
  u32 cheapest_unknown() const;

  std::vector<Sum> rows_;
  std::vector<Elimination> eliminations_;
  u32 unknowns_ = 0;
  bool is_contradictory_ = false;
};

}  // namespace wasmtrail
