// Follows bytes that nothing wrote to where they are used.
//
// Loading such bytes gives a term over a variable that stands for their address and is no input.
// So copying and arithmetic need no code here. Only when a term is decided on, or used as an
// address, is it asked which of its bits are undefined. The rules are those of MemorySanitizer.
#pragma once

#include <unordered_map>
#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

class Machine;

// The ordinal of the variable for the eight bytes at address zero.
constexpr u32 kFirstUnwritten = 1u << 31;

class Unwritten {
 public:
  explicit Unwritten(Machine& machine);

  // Traps if a bit of the value is undefined. Returns it in terms of inputs alone.
  Value use(Value value) { return value.term && is_tainted(value.term) ? check(value) : value; }
  // With zeros for what nothing wrote.
  Value as_zeros(Value value) { return parts_of(value).defined; }

 private:
  struct Parts {
    Value defined;    // With zeros for what nothing wrote.
    Value undefined;  // Which bits those reach.
  };

  bool is_tainted(TermId id);
  Value check(Value value);
  Parts parts_of(Value value);
  Parts known_parts(TermId id);
  Value undefined_bits(const Node& node, Parts a, Parts b, Parts c);
  u64 origin_of(TermId id);

  Machine& machine_;
  Terms& terms_;
  std::vector<bool> tainted_{false};  // By term.
  std::unordered_map<TermId, Parts> parts_;
};

}  // namespace wasmtrail
