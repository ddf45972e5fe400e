// The support of each term: the list of its variables, as long as they are few.
#pragma once

#include <deque>
#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

// Each term is looked at once, and most share the list of an operand. So asking about every step
// of a long computation takes time in proportion to its length.
class Supports {
 public:
  static constexpr size_t kMostVariables = 128;

  explicit Supports(const Terms& terms) : terms_(terms) {}

  // A term's variables by ordinal, or null if there are too many. Valid until the next call.
  const std::vector<TermId>* of(TermId id);

 private:
  static constexpr u32 kUnknown = 0, kTooMany = 1;

  bool is_ready(TermId id) const {
    return terms_[id].sole_variable != kSeveralVariables || numbers_[id];
  }
  u32 join_operands(const Node& node);

  const Terms& terms_;
  std::deque<std::vector<TermId>> lists_{2};
  TermTable<u32> numbers_;  // For each term of several variables: an index into lists_.
  std::vector<TermId> pending_, single_, joined_, spare_;
};

}  // namespace wasmtrail
