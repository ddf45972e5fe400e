// Tries every value of the variables that have few, with conflict-directed backjumping.
//
// The variables count like the digits of a number, the first of the slice fastest. A false
// literal advances the fastest of the variables that made it false. When that one has run out of
// values, the blame passes to the others that took part in refuting them. With nobody left to
// blame there is no solution, unless a variable had too many values to try.
#include <algorithm>

#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kMostValues = 1 << 16;

class Enumeration : public Layer {
  struct Digit {
    TermId variable;
    const ByteSet* bytes;  // Its values. If null, those of `range`.
    Interval range;
    u64 start = 0;  // It has run out when it comes back to this value.
    Trial::Reasons blamed = 0;
  };

  Answer solve(Query& query, Model& found) override {
    if (!query.slice()) return Answer::UNKNOWN;
    const Trial::Reasons countable = list_digits(query);
    if (!countable) return Answer::UNKNOWN;
    if (query.domains().is_contradictory()) return Answer::UNSATISFIABLE;

    Trial& trial = query.begin_trial(query.patience());
    for (const TermId variable : query.slice()->variables) {
      if (is_byte(query.terms, variable))
        trial.set(variable, query.domains().of(variable).next(trial.bits(variable)));
    }
    literals_.assign(query.domains().rest().rbegin(), query.domains().rest().rend());
    bool is_complete = true;
    while (!trial.is_exhausted()) {
      if (!bring_forward_false_literal(trial)) {
        found = trial.model();
        return Answer::SATISFIABLE;
      }
      const Trial::Reasons reasons = trial.reasons(literals_[0].atom);
      is_complete &= !(reasons & ~countable);
      if (!advance(trial, reasons & countable))
        return is_complete ? Answer::UNSATISFIABLE : Answer::UNKNOWN;
    }
    return Answer::UNKNOWN;
  }

  Trial::Reasons list_digits(Query& query) {
    const std::vector<TermId>& variables = query.slice()->variables;
    Trial::Reasons countable = 0;
    digits_.clear();
    moved_ = 0;
    for (size_t position = 0; position < std::min<size_t>(variables.size(), Trial::kLastReason);
         ++position) {
      const TermId variable = variables[position];
      const ByteSet* bytes =
          is_byte(query.terms, variable) ? &query.domains().of(variable) : nullptr;
      digits_.push_back({variable, bytes, query.ranges.of(variable)});
      if (digits_.back().range.span < kMostValues) countable |= Trial::Reasons{1} << position;
    }
    return countable;
  }

  // The literal that was false last time is the likeliest to be false again.
  bool bring_forward_false_literal(Trial& trial) {
    for (auto literal = literals_.begin(); literal != literals_.end(); ++literal) {
      trial.spend(1);
      if (trial.holds(*literal)) continue;
      std::rotate(literals_.begin(), literal, literal + 1);
      return true;
    }
    return false;
  }

  bool advance(Trial& trial, Trial::Reasons blamed) {
    while (blamed) {
      const Trial::Reasons fastest = blamed & -blamed;
      Digit& digit = digits_[trailing_zeros(blamed)];
      const u64 value = trial.bits(digit.variable);
      if (!(moved_ & fastest)) {
        digit.start = value;
        digit.blamed = 0;
      }
      // Faster digits start afresh, from wherever they stand.
      moved_ = (moved_ | fastest) & ~(fastest - 1);
      digit.blamed |= blamed ^ fastest;
      const u64 next = successor(digit, value);
      if (next != digit.start) {
        trial.set(digit.variable, next);
        return true;
      }
      blamed = digit.blamed;
    }
    return false;
  }

  static u64 successor(const Digit& digit, u64 value) {
    if (digit.bytes) return digit.bytes->next(value + 1);
    return value == digit.range.last() ? digit.range.first : (value + 1) & mask(digit.range.width);
  }

  std::vector<Digit> digits_;
  std::vector<Literal> literals_;
  Trial::Reasons moved_ = 0;  // The digits whose `start` and `blamed` are in use.
};

}  // namespace

std::unique_ptr<Layer> enumeration_layer() { return std::make_unique<Enumeration>(); }

}  // namespace wasmtrail
