// The `orders` layer: decides Boolean combinations of comparisons between variables and constants.
//
// Conjunctions go into an order graph. A disjunction is split only if the graph's solution
// breaks it. Other terms count as unknowns, which is enough to show that there is no solution.
#include "shortcuts/local/propagation.hpp"
#include "shortcuts/orders/order_formulas.hpp"
#include "shortcuts/orders/order_graph.hpp"

namespace wasmtrail {
namespace {

using Formula = OrderFormulas::Formula;
using Kind = OrderFormulas::Kind;

constexpr u32 kMostSplits = 200;  // Nested case splits.
// A query with more disjunctions than this gets few splits, since `backtracking` is much quicker.
constexpr size_t kManyDisjunctions = 64, kSplitsAmongMany = 12;
// How many nodes, edges and formulas of a pass over the graph count as one step.
constexpr u64 kPartsPerStep = 4;

class Orders : public Layer {
  Answer solve(Query& query, Assignment& found) override {
    if (!query.slice()) return Answer::UNKNOWN;
    stated_.restate(query);
    graph_.clear();
    disjunctions_.clear();
    for (const auto& unknown : stated_.unknowns) graph_.add_unknown(mask(unknown.width));
    for (const Formula fact : stated_.facts) assume(fact);
    if (!graph_.is_feasible()) return Answer::UNSATISFIABLE;

    splits_left_ = disjunctions_.size() > kManyDisjunctions ? kSplitsAmongMany : ~size_t{0};
    Trial& trial = query.begin_trial(4 * query.step_budget());
    preferred_.clear();
    for (const auto& unknown : stated_.unknowns)
      preferred_.push_back(stated_.key_of(unknown, trial.bits(unknown.term)));
    const Answer answer = search(trial, 0);
    if (answer != Answer::SATISFIABLE) return answer;
    if (!realise(query, trial)) return Answer::UNKNOWN;
    trial.copy_to(found);
    return answer;
  }

  void assume(Formula formula) {
    const auto [kind, left, right] = formula;
    switch (kind) {
      case Kind::BOTH:
        assume(stated_.formulas[left]);
        return assume(stated_.formulas[right]);
      case Kind::EITHER:
        return disjunctions_.push_back(formula);
      case Kind::EQUAL:
        graph_.order(right, left, false);
        [[fallthrough]];
      case Kind::LESS:
      case Kind::AT_MOST:
        return graph_.order(left, right, kind == Kind::LESS);
      case Kind::DIFFERENT:
        return graph_.distinguish(left, right);
      case Kind::OUTSIDE: {
        const Interval keys = stated_.keys_of(right);
        if (!keys.wraps()) return graph_.exclude(left, keys.first, keys.last());
        graph_.exclude(left, 0, keys.last());
        return graph_.exclude(left, keys.first, mask(keys.width));
      }
      case Kind::TRUE:
        return;
    }
  }

  bool holds(Formula formula) const {
    const auto [kind, left, right] = formula;
    // clang-format off
    switch (kind) {
      case Kind::BOTH: return holds(stated_.formulas[left]) && holds(stated_.formulas[right]);
      case Kind::EITHER: return holds(stated_.formulas[left]) || holds(stated_.formulas[right]);
      case Kind::LESS: return keys_[left] < keys_[right];
      case Kind::AT_MOST: return keys_[left] <= keys_[right];
      case Kind::EQUAL: return keys_[left] == keys_[right];
      case Kind::DIFFERENT: return keys_[left] != keys_[right];
      case Kind::OUTSIDE: return !stated_.keys_of(right).contains(keys_[left]);
      default: return true;
    }
    // clang-format on
  }

  // Solves the graph, which must be feasible, and splits on a constraint that the solution breaks.
  Answer search(Trial& trial, u32 splits) {
    keys_ = preferred_;
    graph_.solve(keys_);
    if (const auto* clash = graph_.clash(keys_)) {
      return split({Kind::LESS, clash->low, clash->high}, {Kind::LESS, clash->high, clash->low},
                   trial, splits);
    }
    // The newest come first, so what a split has added is settled before that split is seen again.
    for (size_t index = disjunctions_.size(); index--;) {
      const Formula either = disjunctions_[index];
      if (!holds(either))
        return split(stated_.formulas[either.left], stated_.formulas[either.right], trial, splits);
    }
    return Answer::SATISFIABLE;
  }

  Answer split(Formula first, Formula second, Trial& trial, u32 splits) {
    const OrderGraph::Mark mark = graph_.mark();
    const size_t disjunctions = disjunctions_.size();
    for (const Formula side : {first, second}) {
      trial.spend(8 + (graph_.size() + stated_.formulas.size()) / kPartsPerStep);
      if (splits == kMostSplits || trial.is_exhausted() || !splits_left_) return Answer::UNKNOWN;
      --splits_left_;
      assume(side);
      const Answer answer =
          graph_.is_feasible() ? search(trial, splits + 1) : Answer::UNSATISFIABLE;
      if (answer != Answer::UNSATISFIABLE) return answer;
      graph_.forget_since(mark);
      disjunctions_.resize(disjunctions);
    }
    return Answer::UNSATISFIABLE;
  }

  // Changes the trial so that each unknown has its value. Only for a variable is that sure to work.
  bool realise(Query& query, Trial& trial) {
    if (query.domains().is_contradictory()) return false;
    Propagation propagation(query, trial);
    for (size_t index = 0; index < keys_.size(); ++index) {
      const auto& unknown = stated_.unknowns[index];
      if (unknown.is_defined || keys_[index] == preferred_[index]) continue;
      const u64 bits = stated_.bits_of(unknown, keys_[index]);
      if (query.terms[unknown.term].op == Op::VARIABLE) {
        trial.set(unknown.term, bits);
      } else if (!propagation.propagate(unknown.term, Interval::only(bits, unknown.width))) {
        return false;
      }
    }
    return !trial.violated(query.goal, query.slice()->literals);
  }

  OrderFormulas stated_;
  OrderGraph graph_;
  size_t splits_left_ = 0;
  std::vector<Formula> disjunctions_;
  // Each unknown's key under the query's assignment, and in the solution.
  std::vector<u64> preferred_, keys_;
};

}  // namespace

std::unique_ptr<Layer> orders_layer() { return std::make_unique<Orders>(); }

}  // namespace wasmtrail
