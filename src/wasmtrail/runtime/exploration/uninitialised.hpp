// Finds uses of uninitialised bytes.
//
// Loading such bytes gives a term over a variable that stands for their address and is not an
// input, so copying and arithmetic need no code here. A term's undefined bits are computed only
// when it is decided on or used as an address. The rules are those of MemorySanitizer.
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
  // As `use`, for the condition of a branch instruction. A test that a sanitizer added is not a use
  // by the program, so it passes where its condition is undefined.
  Value use_in_branch(Value condition);
  // The value, with zeros for uninitialised bytes.
  Value as_zeros(Value value) { return parts_of(value).defined; }
  Value undefined_bits(Value value) { return parts_of(value).undefined; }
  // Whether the term is built from any uninitialised bytes.
  bool is_tainted(TermId id);
  // Traps unless all `length` bytes from `address` are defined. The range ends by `end`.
  void require_written(const Space& space, u64 address, Value length, u64 end);

 private:
  struct Parts {
    Value defined;    // The value, with zeros for uninitialised bytes.
    Value undefined;  // A mask of the bits that uninitialised bytes affect.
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
