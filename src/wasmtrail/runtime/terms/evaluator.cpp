// Evaluates terms with an explicit stack, since a term may be too deep for recursion.
#include "terms/evaluator.hpp"

namespace wasmtrail {

inline bool Evaluator::require(TermId id) {
  if (results_[id].stamp == stamp_) return true;
  const Node& node = terms_[id];
  if (node.a) {
    pending_.push_back(id);
    return false;
  }
  results_[id] = {node.op == Op::VARIABLE ? input_bits(*assignment_, node) : node.payload, stamp_};
  return true;
}

u64 Evaluator::bits(TermId id) {
  if (id >= results_.size()) results_.resize(terms_.size());
  require(id);
  while (!pending_.empty()) {
    const TermId next = pending_.back();
    const Node& node = terms_[next];
    if (!require(node.a)) continue;
    const u64 a = results_[node.a].bits;
    // Only the chosen operand of a select is evaluated, so a table costs its depth, not its size.
    const TermId second = node.op == Op::SELECT && !a ? node.c : node.b;
    if (!require(second)) continue;
    const u64 b = results_[second].bits;
    results_[next] = {fold(node.op, node.width, terms_[node.a].width, a, b, b), stamp_};
    pending_.pop_back();
  }
  return results_[id].bits;
}

}  // namespace wasmtrail
