// A trial: the assignment that a local search changes, one variable at a time.
#pragma once

#include <optional>
#include <vector>

#include "path/trace.hpp"
#include "terms/evaluator.hpp"

namespace wasmtrail {

// Unlike `Evaluator`, a trial knows which variables each result was computed from, so it evaluates
// again only what a change can affect.
class Trial {
 public:
  // A set of the slice's variables, one bit for each by position. The last bit is for all the rest.
  using Reasons = u64;
  static constexpr u32 kLastReason = 63;

  explicit Trial(const Terms& terms) : terms_(terms) {}

  // Starts from `assignment`, with this many steps to spend.
  void begin(const Assignment& assignment, const Slice& slice, u64 steps);
  // Returns to the assignment it started from.
  void revert();
  // Changes a variable, unless it is one of `Slice::held`.
  void set(TermId variable, u64 bits);
  // Gives the variables of the slice their present values in another assignment.
  void copy_to(Assignment& assignment) const {
    copy_inputs(terms_, slice_->variables, assignment_, assignment);
  }

  u64 bits(TermId id) { return is_current(id) ? results_[id].bits : evaluate(id); }
  bool holds(Literal literal) { return bool(bits(literal.atom)) == literal.positive; }
  // The goal if it is false, or else the last literal that is.
  std::optional<Literal> violated(Literal goal, const std::vector<Literal>& literals);

  // Counting steps, not time, keeps the search deterministic.
  void spend(u64 steps) { steps_left_ -= i64(steps); }
  bool is_exhausted() const { return steps_left_ < 0; }

  // A pseudo-random number. The same query draws the same sequence.
  u64 random() { return mix(++draws_, 0x5bd1e995); }

 private:
  struct Result {
    u64 bits;
    u64 time;
    Reasons reasons;
  };

  bool is_current(TermId id) const {
    const Result& result = results_[id];
    if (result.time >= changed_at_) return true;
    if (result.time >= streak_began_at_) return !(result.reasons & streak_);
    return result.time >= began_at_ && !(result.reasons & changed_);
  }
  Reasons reason_of(const Node& variable) const {
    return Reasons{1} << std::min(positions_[variable.payload], kLastReason);
  }
  bool require(TermId id);
  u64 evaluate(TermId id);

  const Terms& terms_;
  const Assignment* original_ = nullptr;
  const Slice* slice_ = nullptr;
  Assignment assignment_;       // Right only for the variables of the slice.
  std::vector<u32> positions_;  // By ordinal.
  TermTable<Result> results_;
  std::vector<TermId> pending_;
  u64 began_at_ = 0, streak_began_at_ = 0, changed_at_ = 0;
  Reasons changed_ = 0;
  Reasons streak_ = 0;  // The only variable to have changed since `streak_began_at_`.
  i64 steps_left_ = 0;
  u64 draws_ = 0;
};

}  // namespace wasmtrail
