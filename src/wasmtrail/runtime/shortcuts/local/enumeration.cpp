// Tries every value of the variables that have few, with conflict-directed backjumping.
//
// The variables count like the digits of a number, the first of the slice fastest. A false
// literal advances the fastest of the variables that made it false. When that one has run out of
// values, the blame passes to the others that took part in refuting them. With nobody left to
// blame there is no solution, unless a variable had too many values to try.
#include <algorithm>

#include "shortcuts/local/relevance.hpp"
#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

constexpr u32 kMostBitsInDigit = 16;

class Enumeration : public Layer {
 public:
  explicit Enumeration(u32 most_bits) : most_bits_(most_bits) {}

 private:
  struct Digit {
    TermId variable;
    u64 relevant;  // The other bits cannot matter.
    Interval range;
    u64 start = 0;  // It has run out when it comes back to this value.
    Trial::Reasons blamed = 0;
  };

  Answer solve(Query& query, Model& found) override {
    if (!query.slice() || !query.cone()) return Answer::UNKNOWN;
    const Trial::Reasons countable = list_digits(query);
    if (!countable) return Answer::UNKNOWN;
    if (query.domains().is_contradictory()) return Answer::UNSATISFIABLE;

    Trial& trial = query.begin_trial((query.is_hurried() ? 1 : 4) * query.patience());
    domains_ = &query.domains();
    for (const Digit& digit : digits_) {
      const u64 value = trial.bits(digit.variable);
      if (digit.relevant <= 0xff)
        trial.set(digit.variable, domains_->admit(digit.variable, value, value));
    }
    literals_.assign(1, query.goal);
    literals_.insert(literals_.end(), query.slice()->literals.rbegin(),
                     query.slice()->literals.rend());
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
    u32 total_bits = 0;
    const std::vector<u64> relevant = relevant_bits(query.terms, *query.cone());
    digits_.clear();
    moved_ = 0;
    for (size_t position = 0; position < std::min<size_t>(variables.size(), Trial::kLastReason);
         ++position) {
      const TermId variable = variables[position];
      // A merged bound may have turned out to say nothing, which leaves its variables unused.
      const u32 place = query.cone()->position(variable);
      const Digit digit{variable, place ? relevant[place] : 0, query.ranges.of(variable)};
      digits_.push_back(digit);
      const u32 bits =
          std::min<u32>(bit_length(digit.range.span), __builtin_popcountll(digit.relevant));
      if (bits <= kMostBitsInDigit) countable |= Trial::Reasons{1} << position;
      if ((total_bits += bits) > most_bits_) return 0;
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

  u64 successor(const Digit& digit, u64 value) const {
    if (digit.relevant <= 0xff) {
      // Values that differ from this one only where it cannot matter are passed over.
      u64 next = value;
      do next = domains_->admit(digit.variable, next, next + 1);
      while (next != digit.start && ((next ^ digit.start) & 0xff & ~digit.relevant));
      return next;
    }
    if (int(bit_length(digit.range.span)) <= __builtin_popcountll(digit.relevant)) {
      return value == digit.range.last() ? digit.range.first
                                         : (value + 1) & mask(digit.range.width);
    }
    return (((value | ~digit.relevant) + 1) & digit.relevant) | (value & ~digit.relevant);
  }

  const u32 most_bits_;
  const ByteDomains* domains_ = nullptr;
  std::vector<Digit> digits_;
  std::vector<Literal> literals_;
  Trial::Reasons moved_ = 0;  // The digits whose `start` and `blamed` are in use.
};

}  // namespace

std::unique_ptr<Layer> enumeration_layer(u32 most_bits) {
  return std::make_unique<Enumeration>(most_bits);
}

}  // namespace wasmtrail
