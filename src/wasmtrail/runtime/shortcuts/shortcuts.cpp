// Lists the solver layers, cheapest first, and passes each query down the list.
#include "shortcuts/shortcuts.hpp"

#include <stdexcept>

#include "shortcuts/layers.hpp"

namespace wasmtrail {
namespace {

// Refutes a goal by the intervals that the path leaves to its terms.
class RangeLayer : public Layer {
  Answer solve(Query& query, Assignment&) override {
    return query.ranges.truth(query.goal.atom) == !query.goal.positive ? Answer::UNSATISFIABLE
                                                                       : Answer::UNKNOWN;
  }
};

// Refutes a comparison by a chain of the path's comparisons.
class ChainLayer : public Layer {
  Answer solve(Query& query, Assignment&) override {
    return query.precedence.rules_out(query.goal) ? Answer::UNSATISFIABLE : Answer::UNKNOWN;
  }
};

}  // namespace

Shortcuts::Shortcuts(Terms& terms, Trace& trace) : space_(terms, trace) {
  layers.push_back({"chains", std::make_unique<ChainLayer>()});
  layers.push_back({"ranges", std::make_unique<RangeLayer>()});
  layers.push_back({"table", enumeration_layer(terms, 24, 1 << 14)});
  layers.push_back({"bytes", bytes_layer()});
  layers.push_back({"orders", orders_layer()});
  layers.push_back({"memo", memo_layer()});
  layers.push_back({"enumeration", enumeration_layer(terms, 0, 256)});
  layers.push_back({"inversion", inversion_layer()});
  layers.push_back({"linear", linear_layer()});
  layers.push_back({"polynomials", polynomials_layer()});
  layers.push_back({"congruence", cases_layer(terms, false)});
  layers.push_back({"backtracking", backtracking_layer(terms)});
  layers.push_back({"bisection", bisection_layer()});
  layers.push_back({"cases", cases_layer(terms, true)});
  layers.push_back({"neighbours", neighbours_layer()});
}

Shortcuts::Result Shortcuts::solve(Literal goal, const Assignment& assignment, size_t limit) {
  Query query(space_, goal, assignment, limit);
  Answer answer = Answer::UNKNOWN;
  auto entry = layers.begin();
  for (; entry != layers.end(); ++entry) {
    if (entry->enabled) answer = entry->layer->solve(query, found_);
    if (answer != Answer::UNKNOWN || query.is_abandoned) break;
  }
  if (answer == Answer::SATISFIABLE && !query.settle(found_)) {
    throw std::logic_error("the solver layer '" + entry->name + "' gave a wrong assignment");
  }
  if (answer != Answer::UNKNOWN) ++entry->answered;
  for (auto earlier = layers.begin(); earlier != entry; ++earlier) {
    if (earlier->enabled) earlier->layer->observe(query, answer, found_);
  }
  if (answer == Answer::SATISFIABLE) return {answer, false, query.changes(found_)};
  return {answer, answer == Answer::UNKNOWN && query.is_hurried(), {}};
}

std::vector<TermId> Shortcuts::constraints(Literal goal) {
  space_.trace.slice(goal, kNoLimit, space_.whole_slice);
  std::vector<TermId> conditions;
  for (const Literal literal : space_.whole_slice.literals)
    conditions.push_back(space_.terms.term_of(literal));
  conditions.push_back(space_.terms.term_of(goal));
  return conditions;
}

bool Shortcuts::accepts(Literal goal, const Assignment& candidate) {
  Assignment copy = candidate;
  return Query(space_, goal, candidate, kNoLimit).settle(copy);
}

}  // namespace wasmtrail
