// The `inversion` layer: a local search that inverts the operators of a false literal.
#include "shortcuts/local/propagation.hpp"
#include "shortcuts/local/repair.hpp"

namespace wasmtrail {
namespace {

// The most operators that one move visits: enough to search a table of a few hundred entries.
constexpr u32 kReach = 512;

class Inversion : public Layer {
  Answer solve(Query& query, Assignment& found) override {
    if (!query.slice() || query.domains().is_contradictory()) return Answer::UNKNOWN;
    Trial& trial = query.begin_trial(query.step_budget());
    Propagation propagation(query, trial, kReach);
    return repair(query, trial, query.is_hurried() ? 2 : 12, found,
                  [&](Literal literal, u32 attempt) {
                    propagation.is_adventurous = attempt > 0;
                    propagation.propagate(literal.atom, Interval::only(literal.positive, 1));
                  });
  }
};

}  // namespace

std::unique_ptr<Layer> inversion_layer() { return std::make_unique<Inversion>(); }

}  // namespace wasmtrail
