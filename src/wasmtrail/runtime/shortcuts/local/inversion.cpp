// Looks for a model by undoing the operators between a literal and its variables.
#include "shortcuts/local/repair.hpp"
#include "shortcuts/local/steering.hpp"

namespace wasmtrail {
namespace {

// Enough to search a table of a few hundred entries.
constexpr u32 kReach = 512;

class Inversion : public Layer {
  Answer solve(Query& query, Model& found) override {
    if (!query.slice() || query.domains().is_contradictory()) return Answer::UNKNOWN;
    Trial& trial = query.begin_trial(query.patience());
    Steering steering(query, trial, kReach);
    return repair(query, trial, query.is_hurried() ? 2 : 12, found,
                  [&](Literal literal, u32 attempt) {
                    steering.is_adventurous = attempt > 0;
                    steering.steer(literal.atom, Interval::only(literal.positive, 1));
                  });
  }
};

}  // namespace

std::unique_ptr<Layer> inversion_layer() { return std::make_unique<Inversion>(); }

}  // namespace wasmtrail
