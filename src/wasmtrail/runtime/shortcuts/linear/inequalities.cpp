// Fourier-Motzkin elimination, and the back-substitution that finds a solution.
#include "shortcuts/linear/inequalities.hpp"

#include <algorithm>
#include <numeric>

namespace wasmtrail {
namespace {

constexpr i64 kStepsPerRow = 8;  // The base cost of deriving one inequality.

}  // namespace

i64 Sum::factor_of(u32 unknown) const {
  for (const Part part : parts) {
    if (part.unknown == unknown) return part.factor;
  }
  return 0;
}

std::optional<Sum> combine(Integer x, const Sum& left, Integer y, const Sum& right) {
  if (std::max(magnitude(x), magnitude(y)) > kMostFactor) return {};
  Sum sum{{}, x * left.constant + y * right.constant};
  if (magnitude(sum.constant) > kMostConstant) return {};
  sum.parts.reserve(left.parts.size() + right.parts.size());
  auto l = left.parts.begin(), r = right.parts.begin();
  while (l != left.parts.end() || r != right.parts.end()) {
    const u32 unknown = std::min(l == left.parts.end() ? ~0u : l->unknown,
                                 r == right.parts.end() ? ~0u : r->unknown);
    Integer factor = 0;
    if (l != left.parts.end() && l->unknown == unknown) factor += x * l++->factor;
    if (r != right.parts.end() && r->unknown == unknown) factor += y * r++->factor;
    if (magnitude(factor) > kMostFactor) return {};
    if (factor) sum.parts.push_back({unknown, i64(factor)});
  }
  return sum;
}

void Inequalities::add(Sum sum) {
  if (sum.parts.empty()) {
    is_contradictory_ |= sum.constant < 0;
    return;
  }
  i64 divisor = 0;
  for (const Sum::Part part : sum.parts) divisor = std::gcd(divisor, part.factor);
  if (divisor > 1) {
    for (Sum::Part& part : sum.parts) part.factor /= divisor;
    sum.constant = floor_divide(sum.constant, divisor);
  }
  unknowns_ = std::max(unknowns_, sum.parts.back().unknown + 1);
  rows_.push_back(std::move(sum));
}

void Inequalities::drop_weaker_duplicates() {
  std::sort(rows_.begin(), rows_.end(), [](const Sum& x, const Sum& y) {
    if (x.parts.size() != y.parts.size()) return x.parts.size() < y.parts.size();
    const auto [p, q] = std::mismatch(x.parts.begin(), x.parts.end(), y.parts.begin());
    if (p == x.parts.end()) return x.constant < y.constant;
    return p->unknown != q->unknown ? p->unknown < q->unknown : p->factor < q->factor;
  });
  const auto are_parallel = [](const Sum& x, const Sum& y) { return x.parts == y.parts; };
  rows_.erase(std::unique(rows_.begin(), rows_.end(), are_parallel), rows_.end());
}

// Eliminating an unknown whose factors are all 1 or -1 loses nothing, so those go first. Among
// them, the one that makes the fewest new rows.
u32 Inequalities::cheapest_unknown() const {
  struct Uses {
    u64 below = 0, above = 0;
    bool is_scaled = false;
  };
  std::vector<Uses> uses(unknowns_);
  for (const Sum& row : rows_) {
    for (const Sum::Part part : row.parts) {
      ++(part.factor > 0 ? uses[part.unknown].below : uses[part.unknown].above);
      uses[part.unknown].is_scaled |= magnitude(part.factor) > 1;
    }
  }
  const auto cost = [](const Uses& each) {
    return each.below + each.above ? u64{each.is_scaled} << 48 | each.below * each.above : ~u64{0};
  };
  return u32(std::min_element(uses.begin(), uses.end(),
                              [&](const Uses& x, const Uses& y) { return cost(x) < cost(y); }) -
             uses.begin());
}

bool Inequalities::refute(i64& steps) {
  while (!is_contradictory_ && !rows_.empty() && steps >= 0) {
    steps -= 2 * i64(rows_.size());
    drop_weaker_duplicates();
    const u32 unknown = cheapest_unknown();
    const auto moved = std::stable_partition(
        rows_.begin(), rows_.end(), [&](const Sum& row) { return !row.factor_of(unknown); });
    std::vector<Sum> bounds(std::make_move_iterator(moved), std::make_move_iterator(rows_.end()));
    rows_.erase(moved, rows_.end());
    for (const Sum& lower : bounds) {
      const i64 up = lower.factor_of(unknown);
      for (auto upper = bounds.begin(); up > 0 && upper != bounds.end() && steps >= 0; ++upper) {
        const i64 down = -upper->factor_of(unknown), common = std::gcd(up, down);
        if (down < 0) continue;
        steps -= kStepsPerRow + i64(lower.parts.size() + upper->parts.size());
        // Leaving a row out only loses a chance of a contradiction.
        if (auto row = combine(down / common, lower, up / common, *upper)) add(std::move(*row));
      }
    }
    eliminations_.push_back({unknown, std::move(bounds)});
  }
  return is_contradictory_;
}

bool Inequalities::solve(std::vector<Integer>& values) const {
  for (auto step = eliminations_.rbegin(); step != eliminations_.rend(); ++step) {
    Integer least = -(Integer{1} << 65), greatest = Integer{1} << 65;
    for (const Sum& row : step->bounds) {
      Integer rest = row.constant;
      for (const Sum::Part part : row.parts)
        rest += part.unknown == step->unknown ? 0 : part.factor * values[part.unknown];
      const i64 factor = row.factor_of(step->unknown);
      if (factor > 0) least = std::max(least, -floor_divide(rest, factor));
      if (factor < 0) greatest = std::min(greatest, floor_divide(rest, -factor));
    }
    if (least > greatest) return false;
    values[step->unknown] = std::clamp(values[step->unknown], least, greatest);
  }
  return true;
}

}  // namespace wasmtrail
