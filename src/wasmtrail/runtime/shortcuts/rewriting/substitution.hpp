// Substitutes equals for equals in a set of literals, and simplifies the results.
#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "path/ranges.hpp"
#include "terms/cone.hpp"

namespace wasmtrail {

class Substitution {
 public:
  explicit Substitution(Terms& terms) : terms_(terms), ranges_(terms) {}

  // Literals that follow from these. Nothing if these contradict each other.
  std::optional<std::vector<Literal>> simplify(std::vector<Literal> literals);

  // Whether the literals of the latest `simplify` fix this condition's truth value.
  bool is_settled(TermId atom) const { return truths_.count(atom); }

  u64 steps = 0;  // Steps spent so far.

 private:
  bool learn(Literal fact);
  TermId simplest(TermId id) const;
  bool equate(TermId left, TermId right);
  bool rewrite(const std::vector<Literal>& facts, std::vector<Literal>& rewritten);
  TermId replacement_of(TermId original, TermId rebuilt);

  Terms& terms_;
  Ranges ranges_;
  Cone cone_;
  std::unordered_map<TermId, TermId> replacements_;
  std::unordered_map<TermId, bool> truths_;
};

}  // namespace wasmtrail
