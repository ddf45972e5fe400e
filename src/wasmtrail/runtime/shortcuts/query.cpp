#include "shortcuts/query.hpp"

#include <algorithm>
#include <utility>

#include "shortcuts/survey.hpp"

namespace wasmtrail {
namespace {

// A step takes about ten nanoseconds, and a gate costs a solver a microsecond or more.
constexpr u64 kHurriedSteps = 2000, kLeastSteps = 6000, kStepsPerGate = 3, kMostSteps = 1000000;
constexpr size_t kMostTermsWhenHurried = 2048;

}  // namespace

const Slice* Query::slice() {
  if (std::exchange(sliced_, true) || !space_.trace.slice(goal, limit_, space_.whole_slice))
    return slice_;
  slice_ = &space_.whole_slice;
  if (slice_->variables.size() == 1 && terms[slice_->variables[0]].width > 8) {
    field_ = space_.fields.narrow(goal, *slice_, space_.field_slice);
    slice_ = &space_.field_slice;
  }
  return slice_;
}

const ByteDomains& Query::domains() {
  if (!std::exchange(has_domains_, true)) {
    space_.domains.compute(goal, *slice(),
                           is_hurried() ? kMostTermsWhenHurried : ByteDomains::kMostTerms);
  }
  return space_.domains;
}

Trial& Query::begin_trial(u64 steps) {
  space_.trial.begin(model, *slice(), steps);
  return space_.trial;
}

const Cone* Query::cone() {
  if (!cone_fits_) {
    const size_t limit = is_hurried() ? kMostTermsWhenHurried : kNoLimit;
    space_.cone.clear();
    cone_fits_ = space_.cone.add(terms, goal.atom, limit);
    for (const Literal literal : slice()->literals)
      cone_fits_ = *cone_fits_ && space_.cone.add(terms, literal.atom, limit);
  }
  return *cone_fits_ ? &space_.cone : nullptr;
}

u64 Query::patience() {
  if (is_hurried()) return kHurriedSteps;
  if (!patience_)
    patience_ = std::min(kLeastSteps + kStepsPerGate * survey(terms, *cone()).gates, kMostSteps);
  return patience_;
}

bool Query::accepts(const Model& candidate) { return slice() && all_hold(candidate, *slice_); }

bool Query::settle(Model& found) {
  if (slice() == &space_.field_slice) {
    const Node& variable = terms[slice_->variables[0]];
    set_input(found, variable,
              (input_bits(found, variable) & field_) | (input_bits(model, variable) & ~field_));
  }
  return slice_ && all_hold(found, space_.whole_slice);
}

bool Query::all_hold(const Model& candidate, const Slice& slice) {
  Evaluator& evaluator = space_.evaluator;
  evaluator.use(candidate);
  if (!evaluator.holds(goal)) return false;
  for (const Literal literal : slice.literals) {
    if (!evaluator.holds(literal)) return false;
  }
  return true;
}

}  // namespace wasmtrail
