// Changes a trial's variables, and evaluates again only the terms that depend on them.
#include "shortcuts/local/trial.hpp"

#include <algorithm>

namespace wasmtrail {

void Trial::begin(const Assignment& assignment, const Slice& slice, u64 steps) {
  original_ = &assignment;
  slice_ = &slice;
  copy_inputs(terms_, slice.variables, assignment, assignment_);
  if (results_.size() < terms_.size()) results_.resize(terms_.size());
  for (size_t position = 0; position < slice.variables.size(); ++position) {
    const size_t ordinal = terms_[slice.variables[position]].payload;
    if (ordinal >= positions_.size()) positions_.resize(ordinal + 1);
    positions_[ordinal] = u32(position);
  }
  began_at_ = streak_began_at_ = ++changed_at_;
  changed_ = streak_ = 0;
  steps_left_ = i64(steps);
  draws_ = 0;
}

void Trial::revert() {
  spend(slice_->variables.size());
  for (const TermId variable : slice_->variables)
    set(variable, input_bits(*original_, terms_[variable]));
}

void Trial::set(TermId variable, u64 bits) {
  const Node& node = terms_[variable];
  if (input_bits(assignment_, node) == bits) return;
  if (positions_[node.payload] >= slice_->variables.size() - slice_->held) return;
  set_input(assignment_, node, bits);
  const Reasons reason = reason_of(node);
  if (reason != streak_) streak_began_at_ = changed_at_;
  streak_ = reason;
  changed_ |= reason;
  ++changed_at_;
}

std::optional<Literal> Trial::violated(Literal goal, const std::vector<Literal>& literals) {
  if (!holds(goal)) return goal;
  for (size_t index = literals.size(); index--;) {
    spend(1);
    if (!holds(literals[index])) return literals[index];
  }
  return {};
}

inline bool Trial::require(TermId id) {
  if (is_current(id)) return true;
  const Node& node = terms_[id];
  if (node.a) {
    pending_.push_back(id);
    return false;
  }
  if (node.op == Op::CONSTANT) {
    results_[id] = {node.payload, ~u64{0}, 0};
  } else {
    results_[id] = {input_bits(assignment_, node), changed_at_, reason_of(node)};
  }
  return true;
}

u64 Trial::evaluate(TermId id) {
  require(id);
  while (!pending_.empty()) {
    const TermId next = pending_.back();
    const Node& node = terms_[next];
    if (!require(node.a)) continue;
    const Result a = results_[node.a];
    const TermId second = node.op == Op::SELECT && !a.bits ? node.c : node.b;
    if (!require(second)) continue;
    const Result b = results_[second];
    Reasons reasons = a.reasons | b.reasons;
    if (node.op == Op::AND || node.op == Op::OR) {
      // One operand may settle the result alone.
      const u64 absorbing = node.op == Op::AND ? 0 : mask(node.width);
      if (a.bits == absorbing || b.bits == absorbing)
        reasons = a.bits == absorbing ? a.reasons : b.reasons;
    }
    const u64 bits = fold(node.op, node.width, terms_[node.a].width, a.bits, b.bits, b.bits);
    results_[next] = {bits, changed_at_, reasons};
    pending_.pop_back();
    spend(1);
  }
  return results_[id].bits;
}

}  // namespace wasmtrail
