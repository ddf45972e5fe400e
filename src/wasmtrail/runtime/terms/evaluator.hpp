// Assignments of bits to the inputs, and the evaluation of terms under one.
#pragma once

#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

// The bits of each input, by ordinal. Those past the end are zero, and excess bits are ignored.
using Assignment = std::vector<u64>;

inline u64 input_bits(const Assignment& assignment, const Node& variable) {
  return variable.payload < assignment.size() ? assignment[variable.payload] & mask(variable.width)
                                              : 0;
}

inline void set_input(Assignment& assignment, const Node& variable, u64 bits) {
  if (variable.payload >= assignment.size()) assignment.resize(variable.payload + 1);
  assignment[variable.payload] = bits;
}

inline void copy_inputs(const Terms& terms, const std::vector<TermId>& variables,
                        const Assignment& from, Assignment& to) {
  for (const TermId id : variables) set_input(to, terms[id], input_bits(from, terms[id]));
}

// Each result is kept, stamped with its assignment. Changing the assignment therefore costs
// nothing, and only the terms that are asked for again are evaluated again.
class Evaluator {
 public:
  explicit Evaluator(const Terms& terms) : terms_(terms) {}

  // Evaluates under this assignment, which is not copied. Call this again after changing it.
  void use(const Assignment& assignment) {
    assignment_ = &assignment;
    ++stamp_;
  }

  u64 bits(TermId id);
  u64 bits(Value value) { return value.term ? bits(value.term) : value.bits; }
  bool holds(Literal literal) { return bool(bits(literal.atom)) == literal.positive; }

 private:
  struct Result {
    u64 bits;
    u64 stamp;
  };

  // Whether the term's result is ready. If not, the term is now the next to evaluate.
  bool require(TermId id);

  const Terms& terms_;
  const Assignment empty_;
  const Assignment* assignment_ = &empty_;
  u64 stamp_ = 1;
  TermTable<Result> results_;
  std::vector<TermId> pending_;
};

}  // namespace wasmtrail
