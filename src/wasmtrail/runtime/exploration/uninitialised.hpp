// Follows bytes that nothing wrote to where they are used.
//
// Loading such bytes gives a term over a variable that stands for their address and is no input.
// So copying and arithmetic need no code here. Only when a term is decided on, or used as an
// address, is it asked which of its bits are undefined. The rules are those of MemorySanitizer.
#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

class Exploration;
class Space;

class UninitialisedValues {
 public:
  explicit UninitialisedValues(Exploration& exploration);

  // Traps if a bit of the value is undefined. Returns it in terms of inputs alone.
  Value use(Value value) { return value.term && is_tainted(value.term) ? check(value) : value; }
  // The same for the condition of a branch instruction. A test that a sanitizer put into the
  // program is no use by the program, so where its condition is undefined it passes.
  Value use_in_branch(Value condition);
  // With zeros for what nothing wrote.
  Value as_zeros(Value value) { return parts_of(value).defined; }
  Value undefined_bits(Value value) { return parts_of(value).undefined; }
  // Whether the term is built from any bytes that nothing wrote.
  bool is_tainted(TermId id);
  // Traps unless every bit of the first `length` bytes from `address` is defined. None lies at or
  // past `end`.
  void require_written(const Space& space, u64 address, Value length, u64 end);

 private:
  struct Parts {
    Value defined;    // With zeros for what nothing wrote.
    Value undefined;  // Which bits those reach.
  };

  Value check(Value value);
  Parts parts_of(Value value);
  Parts known_parts(TermId id);
  Value propagate(const Node& node, Parts a, Parts b, Parts c);
  u64 origin_of(TermId id);

  Exploration& exploration_;
  Terms& terms_;
  std::vector<bool> tainted_{false};  // By term.
  std::unordered_map<TermId, Parts> parts_;
  std::unordered_map<u64, std::optional<bool>> passing_sides_;  // By place.
};

}  // namespace wasmtrail
