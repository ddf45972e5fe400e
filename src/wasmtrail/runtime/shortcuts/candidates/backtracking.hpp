// A complete, resumable backtracking search over the digits of the variables (see `digits.hpp`).
#pragma once

#include <bitset>

#include "path/supports.hpp"
#include "shortcuts/answer.hpp"
#include "shortcuts/candidates/columns.hpp"
#include "shortcuts/candidates/digits.hpp"

namespace wasmtrail {

// The search chooses a value for one digit at a time. A literal with one digit left is evaluated
// for all of that digit's values at once, and strikes out those that break it (forward checking). A
// literal with more is evaluated on intervals, which settles a number from its leading digits.
//
// The next digit is the one with the fewest values for the number of dead ends that it was part of
// (dom/wdeg). From a dead end, the search backjumps to the latest choice that had a part in it.
class Backtracking {
 public:
  explicit Backtracking(const Terms& terms)
      : terms(terms), ranges_(terms), supports_(terms), columns_(terms) {}

  // Starts a search that tries `preferred` values first. False if the literals are too large.
  bool begin(const std::vector<Literal>& literals, const Assignment& preferred);
  // Searches for about this many more steps.
  Answer advance(u64 steps);
  // A variable's value in the solution. It is arbitrary if the literals do not mention it.
  u64 value(TermId variable) const { return input_bits(assignment_, terms[variable]); }
  // The share of all inputs that has been ruled out, if subtrees are taken to be equal.
  double progress() const;
  u64 steps() const { return columns_.steps; }
  bool has_given_up() const { return is_too_large_; }

  const Terms& terms;

 private:
  static constexpr size_t kMostDigits = 2048;
  using Culprits = std::bitset<kMostDigits>;  // The choices behind a dead end, by position.

  // A conjunct that must hold, and the digits that it depends on.
  struct Rule {
    Literal literal;
    std::vector<u32> digits;
    u32 open;        // How many of its digits have no value yet.
    u32 credit = 0;  // Interval evaluations left. One that prunes refills it.
  };
  // The search's state for one digit. The first `live` of the digit's values are still possible.
  struct State {
    u32 live;
    u8 preferred;
    bool is_chosen = false;
    double weight = 0;
    std::vector<u32> rules = {};
    std::vector<u32> strikers = {};  // The rules that have struck out its other values.
    u32 choice = 0;
  };
  struct Choice {
    u32 digit;
    std::vector<u8> values;
    size_t tried;
    size_t undo_mark;
    Culprits culprits = {};  // The culprits of all the values tried so far.
  };
  struct Undo {
    u32 digit, live, strikers;
  };

  using Ripe = std::pair<u32, u32>;  // A digit, and a rule in which no other digit is open.

  bool link_rule(u32 index);
  std::optional<u32> next_digit();
  void open_choice(u32 digit);
  void withdraw(const Choice& choice);
  void restart();
  // Undoes choices back to the latest culprit that has another value to try. False if none has.
  bool backjump();
  void accuse(const Rule& rule);
  void accuse_strikers(u32 digit);
  // Each of these five returns false at a dead end.
  bool try_next(Choice& choice);
  bool propagate(const std::vector<u32>& rules);
  bool strike_out(u32 digit, const Ripe* first, const Ripe* last);
  bool may_hold(Rule& rule);
  bool blame(const Rule& rule);
  Interval bounds_of_variable(TermId variable) const;
  Interval bounds_of(TermId id);

  Ranges ranges_;
  Supports supports_;
  Cone cone_;
  Columns columns_;
  Assignment assignment_;  // Digits without a value count as zero.
  std::vector<Digit> digits_;
  std::vector<State> states_;
  std::vector<u32> first_digits_;  // Each variable's first digit, by position in the cone.
  std::vector<Rule> rules_;
  std::vector<Choice> choices_;
  std::vector<Undo> undo_;
  Culprits culprits_;  // The culprits of the latest dead end.
  std::vector<Ripe> ripe_;
  std::vector<std::pair<Interval, u64>> bounds_;  // By position in the cone, with a stamp.
  std::vector<TermId> pending_;
  u64 stamp_ = 0, dead_ends_ = 0, next_restart_ = 0;
  bool is_consistent_ = false, has_started_ = false, is_too_large_ = false;
};

}  // namespace wasmtrail
