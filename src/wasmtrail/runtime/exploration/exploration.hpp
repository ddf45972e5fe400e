// The exploration of the execution tree. It owns the current input and the path that the run has
// taken. At each symbolic condition it follows that input, and leaves a branch for the other side.
// The interpreter and generated code both make their decisions here.
#pragma once

#include "exploration/branch.hpp"
#include "exploration/merging/merger.hpp"
#include "exploration/uninitialised.hpp"
#include "novelty/path_hits.hpp"
#include "shortcuts/shortcuts.hpp"
#include "state/run.hpp"

namespace wasmtrail {

// What the search may want to know about the two sides of a decision.
struct Sides {
  const u8* probe_if_true = nullptr;
  const u8* probe_if_false = nullptr;
  u64 enumeration = 0;
  u32 tag = 0;  // Tells apart the decisions of one instruction.
  bool leads_to_trap = false;
};

class Exploration {
 public:
  Exploration(State& state, Run& run) : state(state), run(run), terms(state.terms) {}

  State& state;
  Run& run;
  Terms& terms;
  Trace trace{terms};
  Shortcuts shortcuts{terms, trace};
  Evaluator evaluator{terms};  // Under the current input.
  Snapshots snapshots{state, trace};
  Merger merger{*this};
  std::shared_ptr<Novelty> novelty;                  // Null unless novelty guides the search.
  std::optional<UninitialisedValues> uninitialised;  // Empty unless such reads are checked.
  // For a branch instruction that is a sanitizer's test, its condition's value when it passes.
  std::function<std::optional<bool>(u32 function, u32 point)> passing_side;

  // During a run (decisions.cpp)

  // Follows the current input, and leaves a branch for the other side unless that is infeasible.
  bool decide(Value condition, Sides sides = {}) {
    return decide(condition, sides, Other::EXPLORE);
  }
  void trap_if(Value condition, Trap trap);
  // Which arm `index` selects. The table's last entry serves every index from there on.
  u32 choose_arm(Value index, const u32* table, u32 size, const u8* probes);
  Value new_input(u32 width);
  // Prepares a value to be decided on or used as an address: strips its bounds, and traps if it is
  // uninitialised.
  Value use(Value value) {
    value = terms.without_bounds(value);
    return uninitialised ? uninitialised->use(value) : value;
  }
  // Halts if the user or a limit has interrupted the run. Long instructions call this.
  void halt_if_interrupted();

  // Between runs (branches.cpp)

  // Prepares to run a solved branch. True if a snapshot was resumed, so the entry is not called.
  bool start(Branch& branch);
  // The rest of the current run, as a branch.
  Branch suspend();
  // Whether the run has reached the end of the path that it was started for.
  bool has_arrived() const { return expected_.empty() && !route_; }
  const Assignment& assignment() const { return *assignment_; }

  std::vector<Branch> branches;      // Found since they were last collected.
  bool forks = true;                 // False for a single concrete run.
  bool only_novel_branches = false;  // Leaves only novel branches, and takes no snapshots.
  u64 queries = 0;
  // Work repeated on the way to branches. It depends on the snapshots, so budgets leave it out.
  u64 repeated_instructions = 0, repeated_symbolic_steps = 0;

 private:
  // What becomes of the side that the input does not take.
  enum class Other { EXPLORE, IGNORE_IF_TRUE };

  bool decide(Value condition, Sides sides, Other other);
  void follow_expected(Literal taken);
  void follow_route(Path taken, Sides sides);
  // Returns false if `goal` is infeasible.
  bool fork(Literal goal, Sides sides);
  u32 counter_of(const u8* probe, u32 tag, bool side);
  std::shared_ptr<Snapshot> nearest_waypoint(const Route& route);

  std::shared_ptr<const Assignment> assignment_ = std::make_shared<Assignment>();
  PathHits path_hits_;
  std::vector<const Path*> expected_;  // The decisions still to repeat, last first.
  Path destination_;                   // Owns the decisions in `expected_`.
  std::optional<Route> route_;
  // Snapshots along the latest route, kept because the next route often begins the same way.
  std::vector<std::shared_ptr<Snapshot>> waypoints_;
  u64 instructions_at_start_ = 0, symbolic_steps_at_start_ = 0;
};

}  // namespace wasmtrail
