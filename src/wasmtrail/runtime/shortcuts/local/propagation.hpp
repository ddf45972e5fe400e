// Propagation: gives a term a wanted value by inverting its operators, down to its variables.
#pragma once

#include "shortcuts/query.hpp"

namespace wasmtrail {

// Propagation is a heuristic: a change for one operand may spoil the other, so callers check.
class Propagation {
 public:
  // `reach` is how many operators it may visit for one term. By default, enough for a loaded word.
  Propagation(Query& query, Trial& trial, u32 reach = 48)
      : query_(query), terms_(query.terms), trial_(trial), reach_(reach) {}

  // Tries to bring a term into `target`. Variables may have changed even if it returns false.
  bool propagate(TermId id, Interval target);

  // Whether to choose operands and values at random, or else to change as little as possible.
  bool is_adventurous = false;

 private:
  // One operand to change, while the other keeps its value.
  struct Side {
    TermId moved, fixed;
    bool is_left;
  };

  bool undo(TermId id, const Node& node, Interval target);
  bool undo_binary(const Node& node, Side side, Interval target);
  bool undo_sum(const Node& node, Side side, Interval target);
  bool undo_product(TermId moved, u64 factor, Interval target);
  bool undo_quotient(const Node& node, u64 divisor, Interval target);
  bool undo_logic(const Node& node, Side side, u64 wanted);
  bool undo_choice(const Node& node, Interval target);
  bool undo_lookup(const Node& node, Interval target);
  bool undo_concatenation(const Node& node, u64 wanted);
  bool try_each_byte(TermId id, TermId variable, Interval target);

  bool propagate_value(TermId id, u64 bits) {
    return propagate(id, Interval::only(bits, terms_[id].width));
  }
  // Changes only the bits in `which`.
  bool propagate_bits(TermId id, u64 which, u64 bits) {
    return propagate_value(id, (trial_.bits(id) & ~which) | (bits & which));
  }
  u64 choose(Interval target, u64 current);
  bool toss() { return is_adventurous && trial_.random() & 1; }

  Query& query_;
  const Terms& terms_;
  Trial& trial_;
  const u32 reach_;
  u32 depth_ = 0, visited_ = 0;
};

}  // namespace wasmtrail
