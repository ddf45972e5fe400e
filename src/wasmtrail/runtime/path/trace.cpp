#include "path/trace.hpp"

#include <algorithm>
#include <utility>

namespace wasmtrail {
namespace {

// Merging starts with this many constraints on a variable, and looks back as far.
constexpr size_t kConstraintsBeforeMerging = 16;

}  // namespace

void Trace::push(Path decision) {
  const Literal literal = decision->literal;
  const bool implied = decision->implied;
  levels_.push_back({std::move(decision), known_.size(), constraints_.size(), ranges_.mark(),
                     precedence_.mark(), merges_.size()});
  if (literal.atom >= truth_.size()) truth_.resize(terms_.size());
  for_each_conjunct(terms_, literal, [&](Literal fact, bool splits) {
    if (truth_[fact.atom]) return false;
    truth_[fact.atom] = fact.positive ? 1 : -1;
    known_.push_back(fact.atom);
    ranges_.learn(fact);
    if (splits || implied) return true;
    precedence_.learn(fact);
    constrain(fact);
    return true;
  });
}

void Trace::constrain(Literal literal) {
  terms_.variables(literal.atom, found_variables_);
  // The truth tables of a byte's literals are worth more than a short slice.
  const TermId oldest = found_variables_.empty() ? 0 : found_variables_[0];
  const bool is_on_one_byte = found_variables_.size() <= 1 && terms_[oldest].width <= 8;
  if (!is_on_one_byte && merge(literal, input(oldest))) return;
  const size_t first = variables_.size();
  for (const TermId variable : found_variables_) {
    variables_.push_back(variable);
    input(variable).constraints.push_back(u32(constraints_.size()));
  }
  constraints_.push_back({literal, first, variables_.size(), 0});
}

// A loop with a symbolic limit bounds the same term on each round. Keeping those bounds as one
// interval keeps its slices short.
bool Trace::merge(Literal literal, const Input& input) {
  if (input.constraints.size() < kConstraintsBeforeMerging) return false;
  const std::optional<Bound> bound = bound_of(terms_, literal);
  if (!bound) return false;
  for (size_t back = 1; back <= kConstraintsBeforeMerging; ++back) {
    const u32 index = input.constraints[input.constraints.size() - back];
    Constraint& constraint = constraints_[index];
    const std::optional<Bound> earlier = bound_of(terms_, constraint.literal);
    if (!earlier || earlier->term != bound->term) continue;
    const auto before = constraint.merged.value_or(earlier->allowed)
                            .aligned(trailing_zeros(terms_[bound->term].may_be_one));
    const auto after = before ? before->overlap(bound->allowed) : before;
    if (!after || after->is_all()) continue;
    merges_.push_back({index, std::exchange(constraint.merged, after)});
    return true;
  }
  return false;
}

void Trace::add_literal(const Constraint& constraint, Slice& slice) {
  if (!constraint.merged) return slice.literals.push_back(constraint.literal);
  const auto [first, span, width] = *constraint.merged;
  const TermId term = bound_of(terms_, constraint.literal)->term;
  const TermId offset = terms_.make(Op::SUB, width, term, terms_.constant(width, first));
  const TermId within = terms_.make(Op::LT_U, 1, offset, terms_.constant(width, span + 1));
  if (terms_[within].op != Op::CONSTANT) slice.literals.push_back(terms_.literal_of(within));
}

void Trace::pop() {
  const Level& level = levels_.back();
  for (; merges_.size() > level.merge_mark; merges_.pop_back()) {
    constraints_[merges_.back().constraint].merged = merges_.back().replaced;
  }
  for (; known_.size() > level.known_mark; known_.pop_back()) truth_[known_.back()] = 0;
  for (; constraints_.size() > level.constraint_mark; constraints_.pop_back()) {
    for (; variables_.size() > constraints_.back().first_variable; variables_.pop_back()) {
      input(variables_.back()).constraints.pop_back();
    }
  }
  ranges_.forget_since(level.range_mark);
  precedence_.forget_since(level.precedence_mark);
  levels_.pop_back();
}

void Trace::move_to(const Path& path) {
  const Path target = path;  // `path` may be one of the levels about to be popped.
  missing_.clear();
  const Path* shared = &target;
  for (; depth_of(*shared) > depth() || at(depth_of(*shared)) != *shared;
       shared = &(*shared)->parent) {
    missing_.push_back(shared);
  }
  while (depth() > depth_of(*shared)) pop();
  for (auto next = missing_.rbegin(); next != missing_.rend(); ++next) push(**next);
}

Trace::Input& Trace::input(TermId variable) {
  const size_t ordinal = terms_[variable].payload;
  if (ordinal >= inputs_.size()) inputs_.resize(ordinal + 1);
  return inputs_[ordinal];
}

bool Trace::slice(Literal goal, size_t limit, Slice& slice) {
  ++visit_;
  found_constraints_.clear();
  terms_.variables(goal.atom, slice.variables);
  for (const TermId variable : slice.variables) input(variable).visit = visit_;
  for (size_t next = 0; next < slice.variables.size(); ++next) {
    // Every variable of a constraint already has its entry, so this reference stays valid.
    const std::vector<u32>& mentions = input(slice.variables[next]).constraints;
    if (mentions.size() > limit) return false;
    for (const u32 index : mentions) {
      Constraint& constraint = constraints_[index];
      if (std::exchange(constraint.visit, visit_) == visit_) continue;
      found_constraints_.push_back(index);
      for (size_t at = constraint.first_variable; at < constraint.last_variable; ++at) {
        if (std::exchange(input(variables_[at]).visit, visit_) != visit_) {
          slice.variables.push_back(variables_[at]);
        }
      }
    }
    if (found_constraints_.size() > limit) return false;
  }
  if (slice.variables.size() > 1) std::sort(found_constraints_.begin(), found_constraints_.end());
  slice.literals.clear();
  for (const u32 index : found_constraints_) add_literal(constraints_[index], slice);
  return true;
}

}  // namespace wasmtrail
