// Restates a query's literals as Boolean formulas about the order of unknowns.
#pragma once

#include <vector>

#include "shortcuts/query.hpp"

namespace wasmtrail {

// Whatever is compared becomes an unknown, be it a variable or not. The formulas therefore hold
// whenever the literals do, and the converse is true if all the unknowns are variables.
class OrderFormulas {
 public:
  enum class Kind : u8 { BOTH, EITHER, LESS, AT_MOST, EQUAL, DIFFERENT, OUTSIDE, TRUE };
  // A formula's operands are indices of formulas for BOTH and EITHER, and otherwise of unknowns.
  // OUTSIDE has an unknown and a gap: an interval that the unknown must avoid.
  struct Formula {
    Kind kind;
    u32 left, right;
  };
  struct Unknown {
    TermId term;
    u32 width;
    bool is_float;    // It stands for the rank of the term's value among floats.
    bool is_defined;  // A formula gives its value, so no variable need change for its sake.
  };

  void restate(Query& query);

  // Convert between a value and its key, an unsigned number that sorts as the value does.
  u64 key_of(const Unknown& unknown, u64 bits) const;
  u64 bits_of(const Unknown& unknown, u64 key) const;
  Interval keys_of(u32 gap) const { return gaps_[gap].plus(bias(order_, gaps_[gap].width)); }

  std::vector<Formula> formulas, facts;  // The parts of formulas, and those that must hold.
  std::vector<Unknown> unknowns;

 private:
  Formula of(Literal literal, u32 depth);
  Formula of_comparison(const Node& node, bool truth);
  Formula of_float_comparison(const Node& node, bool truth);
  Formula in_order(Op comparison, Formula ordered);
  Formula within(TermId term, Interval interval);
  Formula outside(u32 unknown, Interval gap);
  Formula equal(u32 unknown, TermId term);
  Formula join(Kind kind, Formula left, Formula right);
  Formula choice(TermId condition, Formula chosen, Formula otherwise, u32 depth);
  u32 unknown_for(TermId term, bool is_float = false) {
    u32& number = numbers_[2 * term + is_float];
    if (number >= unknowns.size() || unknowns[number].term != term ||
        unknowns[number].is_float != is_float) {
      number = u32(unknowns.size());
      unknowns.push_back({term, (*terms_)[term].width, is_float, false});
    }
    return number;
  }
  void describe(Query& query, u32 unknown);

  const Terms* terms_ = nullptr;
  std::vector<Interval> gaps_;
  TermTable<u32> numbers_;  // Each term's integer and float unknown. Entries may be stale.
  Op order_ = Op::EQ;       // Signed or unsigned, as the first inequality is. EQ until then.
  u32 parts_left_ = 0, choices_left_ = 0;
};

}  // namespace wasmtrail
