// Computes a query's slice, byte domains, cone and step budget when a layer first needs them.
#include "shortcuts/query.hpp"

#include <algorithm>
#include <utility>

#include "shortcuts/survey.hpp"

namespace wasmtrail {
namespace {

// Step budgets. A hurried query has a fixed one. Any other has a base, plus a share for each gate
// of its circuit, up to a cap. A step takes about 10 ns; a gate costs an SMT solver 1 us or more.
constexpr u64 kHurriedSteps = 2000, kLeastSteps = 6000, kStepsPerGate = 3, kMostSteps = 1000000;
// The most terms that a hurried query looks at, in its cone or for one truth table.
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

bool Query::look_nearby() {
  if (space_.trace.neighbourhood(goal, space_.whole_slice)) slice_ = &space_.whole_slice;
  return slice_;
}

size_t Query::most_terms_in_table() const {
  return is_hurried() ? kMostTermsWhenHurried : ByteDomains::kMostTerms;
}

const ByteDomains& Query::path_domains() {
  has_domains_ = false;
  space_.domains.compute(*slice(), most_terms_in_table());
  return space_.domains;
}

const ByteDomains& Query::domains() {
  if (!has_domains_) {
    path_domains();
    space_.domains.add_goal(goal, most_terms_in_table());
    has_domains_ = true;
  }
  return space_.domains;
}

Trial& Query::begin_trial(u64 steps) {
  space_.trial.begin(assignment, *slice(), steps);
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

u64 Query::step_budget() {
  if (is_hurried()) return kHurriedSteps;
  if (!step_budget_)
    step_budget_ = std::min(kLeastSteps + kStepsPerGate * survey(terms, *cone()).gates, kMostSteps);
  return step_budget_;
}

bool Query::accepts(const Assignment& candidate) { return slice() && all_hold(candidate, *slice_); }

bool Query::settle(Assignment& found) {
  if (slice() == &space_.field_slice) {
    const Node& variable = terms[slice_->variables[0]];
    set_input(
        found, variable,
        (input_bits(found, variable) & field_) | (input_bits(assignment, variable) & ~field_));
  }
  return slice_ && all_hold(found, space_.whole_slice);
}

patch::Changes Query::changes(const Assignment& found) const {
  patch::Changes changed;
  for (const TermId variable : slice_->variables) {
    const Node& node = terms[variable];
    if (input_bits(found, node) != input_bits(assignment, node))
      changed.emplace_back(node.payload, input_bits(found, node));
  }
  std::sort(changed.begin(), changed.end());
  return changed;
}

bool Query::all_hold(const Assignment& candidate, const Slice& slice) {
  Evaluator& evaluator = space_.evaluator;
  evaluator.use(candidate);
  if (!evaluator.holds(goal)) return false;
  for (const Literal literal : slice.literals) {
    if (!evaluator.holds(literal)) return false;
  }
  return true;
}

}  // namespace wasmtrail
