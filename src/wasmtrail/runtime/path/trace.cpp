// Indexes a path's literals by variable as decisions are pushed and popped, and takes slices.
#include "path/trace.hpp"

#include <algorithm>
#include <utility>

namespace wasmtrail {
namespace {

// Bounds are merged once a variable has this many constraints, and with only the latest so many.
constexpr size_t kConstraintsBeforeMerging = 16;
// The most constraints that a variable may have and still be free to change in a neighbourhood.
constexpr size_t kMostNeighbours = 16;

}  // namespace

void Trace::push(Path decision) {
  const Literal literal = decision->literal;
  const bool implied = decision->implied;
  levels_.push_back({std::move(decision), known_.size(), constraints_.size(), ranges_.mark(),
                     precedence_.mark(), merges_.size(), wide_.size(), terms_.pin_mark()});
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
  ranges_.for_each_settled(levels_.back().range_mark,
                           [&](TermId id, u64 bits) { terms_.pin(id, bits); });
}

void Trace::constrain(Literal literal) {
  const std::vector<TermId>* variables = supports_.of(literal.atom);
  if (!variables)
    return wide_.push_back({literal, std::max(wide_inputs_end(), terms_[literal.atom].inputs_end)});
  // Bounds on one byte are not merged: their cached truth tables save more than a short slice.
  const TermId oldest = variables->empty() ? 0 : variables->front();
  const bool is_on_one_byte = variables->size() <= 1 && terms_[oldest].width <= 8;
  if (!is_on_one_byte && merge(literal, input(oldest))) return;
  const size_t first = variables_.size();
  for (const TermId variable : *variables) {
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
  wide_.resize(level.wide_mark);
  terms_.unpin_since(level.pin_mark);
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

void Trace::add_variable(TermId variable, Slice& slice) {
  if (std::exchange(input(variable).visit, visit_) != visit_) slice.variables.push_back(variable);
}

// Adds the variables of the goal and of every wide literal, visiting shared terms once.
void Trace::add_wide_variables(Literal goal, Slice& slice) {
  cone_.clear();
  cone_.add(terms_, goal.atom);
  for (const Wide& wide : wide_) cone_.add(terms_, wide.literal.atom);
  for (const TermId id : cone_.members()) {
    if (terms_[id].op == Op::VARIABLE) add_variable(id, slice);
  }
}

void Trace::add_constraints(TermId variable, Slice& slice) {
  // Every variable of a constraint already has its entry, so this reference stays valid.
  for (const u32 index : input(variable).constraints) {
    Constraint& constraint = constraints_[index];
    if (std::exchange(constraint.visit, visit_) == visit_) continue;
    found_constraints_.push_back(index);
    for (size_t at = constraint.first_variable; at < constraint.last_variable; ++at)
      add_variable(variables_[at], slice);
  }
}

void Trace::list_literals(Slice& slice) {
  if (slice.variables.size() > 1) std::sort(found_constraints_.begin(), found_constraints_.end());
  for (const u32 index : found_constraints_) add_literal(constraints_[index], slice);
}

bool Trace::slice(Literal goal, size_t limit, Slice& slice) {
  ++visit_;
  found_constraints_.clear();
  slice.clear();
  bool has_wide = false;
  const auto admit_wide = [&] {
    if (limit == kNoLimit) add_wide_variables(goal, slice);
    return has_wide = limit == kNoLimit;
  };
  if (const std::vector<TermId>* variables = supports_.of(goal.atom)) {
    for (const TermId variable : *variables) add_variable(variable, slice);
  } else if (!admit_wide()) {
    return false;
  }
  for (size_t next = 0; next < slice.variables.size(); ++next) {
    const TermId variable = slice.variables[next];
    if (!has_wide && terms_[variable].payload < wide_inputs_end() && !admit_wide()) return false;
    if (input(variable).constraints.size() > limit) return false;
    add_constraints(variable, slice);
    if (found_constraints_.size() > limit) return false;
  }
  list_literals(slice);
  for (size_t index = 0; has_wide && index < wide_.size(); ++index)
    slice.literals.push_back(wide_[index].literal);
  return true;
}

bool Trace::neighbourhood(Literal goal, Slice& slice) {
  ++visit_;
  found_constraints_.clear();
  slice.clear();
  const std::vector<TermId>* variables = supports_.of(goal.atom);
  if (!variables) return false;
  for (const TermId variable : *variables) {
    const bool is_loose = input(variable).constraints.size() <= kMostNeighbours &&
                          terms_[variable].payload >= wide_inputs_end();
    if (is_loose) add_variable(variable, slice);
  }
  const size_t loose = slice.variables.size();
  for (const TermId variable : *variables) add_variable(variable, slice);
  for (size_t next = 0; next < loose; ++next) add_constraints(slice.variables[next], slice);
  slice.held = slice.variables.size() - loose;
  list_literals(slice);
  return loose;
}

}  // namespace wasmtrail
