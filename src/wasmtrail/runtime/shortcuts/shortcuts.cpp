#include "shortcuts/shortcuts.hpp"

#include <stdexcept>

namespace wasmtrail {
namespace {

constexpr size_t kNoLimit = ~size_t{0};

// The path confines the operands of the goal so that it cannot hold.
class RangeLayer : public Layer {
  Answer solve(Query& query, Model&) override {
    return query.trace.ranges().truth(query.goal.atom) == !query.goal.positive
               ? Answer::UNSATISFIABLE
               : Answer::UNKNOWN;
  }
};

}  // namespace

const Slice* Query::slice() {
  if (!sliced_) fits_ = trace.slice(goal, limit_, slice_);
  sliced_ = true;
  return fits_ ? &slice_ : nullptr;
}

bool Query::accepts(const Model& candidate) {
  evaluator.use(candidate);
  if (!slice() || !evaluator.holds(goal)) return false;
  for (const Literal literal : slice_.literals) {
    if (!evaluator.holds(literal)) return false;
  }
  return true;
}

Shortcuts::Shortcuts(Terms& terms, Trace& trace) : terms_(terms), trace_(trace), evaluator_(terms) {
  layers.push_back({"ranges", std::make_unique<RangeLayer>()});
}

Shortcuts::Result Shortcuts::solve(Literal goal, const Model& model, size_t limit, Model& found) {
  Query query(terms_, trace_, evaluator_, goal, model, slice_, limit);
  for (Entry& entry : layers) {
    const Answer answer = entry.enabled ? entry.layer->solve(query, found) : Answer::UNKNOWN;
    if (answer == Answer::UNKNOWN) continue;
    if (answer == Answer::SATISFIABLE && !query.accepts(found)) {
      throw std::logic_error("the solver layer '" + entry.name + "' gave a wrong model");
    }
    ++entry.answered;
    return {answer, false};
  }
  return {Answer::UNKNOWN, query.was_too_long()};
}

std::vector<TermId> Shortcuts::constraints(Literal goal) {
  trace_.slice(goal, kNoLimit, slice_);
  std::vector<TermId> conditions;
  for (const Literal literal : slice_.literals) conditions.push_back(terms_.term_of(literal));
  conditions.push_back(terms_.term_of(goal));
  return conditions;
}

bool Shortcuts::accepts(Literal goal, const Model& candidate) {
  return Query(terms_, trace_, evaluator_, goal, candidate, slice_, kNoLimit).accepts(candidate);
}

}  // namespace wasmtrail
