// The state of a concolic run, and the decisions it makes. Both engines work on it.
#pragma once

#include <csetjmp>
#include <deque>
#include <exception>
#include <functional>

#include "checks/unwritten.hpp"
#include "machine/branch.hpp"
#include "machine/spills.hpp"
#include "machine/trap.hpp"
#include "merging/merger.hpp"
#include "novelty/path_hits.hpp"
#include "shortcuts/shortcuts.hpp"

namespace wasmtrail {

class Fuzzer;

// Above what Wasmtime's default stack allows, so whatever runs there runs here.
constexpr u32 kMostCallDepth = 50000;

// What the search may want to know about the two sides of a decision.
struct Sides {
  const u8* probe_if_true = nullptr;
  const u8* probe_if_false = nullptr;
  u64 enumeration = 0;
  u32 tag = 0;  // Tells apart the decisions of one instruction.
  bool leads_to_trap = false;
};

class Repetition;

class Machine {
 public:
  Snapshots snapshots;  // First, since its ledger must be the last to go.
  Terms terms;
  Trace trace{terms};
  Shortcuts shortcuts{terms, trace};
  Evaluator evaluator{terms};
  Journal journal{*snapshots.ledger};
  CallStack stack{*snapshots.ledger};
  std::deque<Space> spaces;
  std::deque<Function> functions;
  Merger merger{*this};
  std::shared_ptr<Novelty> novelty;  // Null if nothing is guided by it.
  Fuzzer* fuzzer = nullptr;          // The one that drives this machine.
  std::vector<std::shared_ptr<Sanitizer>> sanitizers;
  std::shared_ptr<Unwritten> unwritten;    // Null unless that is checked.
  std::shared_ptr<Repetition> repetition;  // Likewise.

  // Decisions (decisions.cpp)

  // Follows the current input, and leaves a branch for the other side unless that is infeasible.
  bool decide(Value condition, Sides sides = {});
  void trap_if(Value condition, Trap trap);
  // Which arm `index` selects. The table's last entry serves every index from there on.
  u32 choose_arm(Value index, const u32* table, u32 size, const u8* probes);
  [[noreturn]] void halt(Stop why);
  Value new_input(u32 width);
  // For a value that is to be decided on, or to be an address: the same, in terms of inputs alone.
  Value use(Value value) {
    value = terms.without_bounds(value);
    return unwritten ? unwritten->use(value) : value;
  }

  // A snapshot holds the state at the start of a step, so none is taken after the step's first
  // effect. A step is one call from generated code, or one host call.
  void begin_step() {
    step_depth_ = trace.depth();
    step_is_restorable_ = true;
    step_is_saved_ = false;
  }
  void note_effect() { step_is_restorable_ = false; }
  void forbid_snapshots() { snapshots_allowed_ = false; }

  // Branches (branches.cpp)

  // Makes the present state the one that restarts return to.
  void set_origin();
  // Prepares to run a solved branch. True if a snapshot was resumed, so the entry is not called.
  bool start(Branch& branch);
  // The rest of the current run, as a branch.
  Branch suspend();
  // Whether the run has reached the end of the path that it was started for.
  bool has_arrived() const { return expected_.empty() && !route_; }

  // These three move the trace, so they may only be called between runs.
  Answer try_shortcuts(Branch& branch);
  std::vector<TermId> constraints(const Branch& branch);
  bool adopt(Branch& branch, Model model);

  // Native code (execution.cpp)

  void call(Function& function, const std::vector<Value>& arguments);
  Stop run(i64 fuel_given);
  void return_from_host(const std::vector<Value>& results);
  // Makes the top frame, which holds the arguments, a new call of `function`.
  void redirect(Frame* frame, Function& function);
  // Leaves generated code for `run`, which returns `why`, or carries on if there is none.
  [[noreturn]] void unwind(std::optional<Stop> why);

  // Work that is not an instruction, but must not delay the next check of the limits.
  void spend_fuel(u64 amount) {
    fuel -= i64(amount);
    fuel_given_ -= i64(amount);
  }
  // For a single instruction that takes long.
  void halt_if_interrupted() {
    if (!interrupts || !interrupts()) return;
    forbid_snapshots();
    halt(Stop::INTERRUPTED);
  }
  Place place() const {
    return stack.top ? Place{stack.top->function->id, stack.top->point} : interpreted_place;
  }
  // The innermost calls in progress, starting with that of the running host function.
  std::vector<Place> calls() const;
  bool reads_whole_words() const {
    return !functions.empty() && functions[place().function].reads_whole_words;
  }
  const Model& model() const { return *model_; }
  size_t probes_set() const;  // In all functions.

  // Generated code uses these two directly.
  i64 fuel = 0;
  u32 depth_limit = 0;

  Spills spills;
  bool has_departed = false;  // The innermost of the spilled frames.

  Stop stop = Stop::RETURNED;
  Trap trap = Trap::UNREACHABLE;
  std::exception_ptr error;  // A fault of the engine, on its way past generated code.
  struct {
    Value address;
    u64 offset;
    bool is_wild;  // It lies far from the object that was meant.
  } fault = {};
  std::function<bool()> interrupts;
  // For a branch that is a sanitizer's test, the value of its condition when all is well.
  std::function<std::optional<bool>(u32 function, u32 point)> passing_side;
  Place interpreted_place;
  std::vector<Place> interpreted_calls;
  std::shared_ptr<void> host;  // What the host remembers. Never changed, only replaced.
  u32 input_count = 0;
  std::vector<Branch> branches;  // Found since they were last collected.
  u32 most_call_depth = kMostCallDepth;
  bool forks = true;  // False for a single concrete run.

  bool scouts = false;  // Only novel branches are left, and no snapshots are taken.
  u64 instructions = 0, symbolic_steps = 0, queries = 0;
  // Those on the way to a branch, which depend on the snapshots.
  u64 repeated_instructions = 0, repeated_symbolic_steps = 0;
  double solve_seconds = 0;
  double paused_seconds = 0;  // Spent compiling, which a second execution would not do again.

 private:
  friend class Merger;
  friend class Rewind;

  // What becomes of the side that the input does not take.
  enum class Other { EXPLORE, IGNORE_IF_TRUE };

  bool decide(Value condition, Sides sides, Other other);
  void follow_expected(Literal taken);
  void follow_route(Path taken, Sides sides);
  // False if the other side is infeasible.
  bool fork(Literal goal, Sides sides);
  u32 counter_of(const u8* probe, u32 tag, bool side);
  void consider_snapshot(bool known_feasible);
  std::shared_ptr<Snapshot> nearest_waypoint(const Route& route);
  State save_state(const Path& path);
  void restore_state(const State& state);
  double execution_clock() const { return seconds_now() - solve_seconds - paused_seconds; }

  std::shared_ptr<const Model> model_ = std::make_shared<Model>();
  std::optional<State> origin_;
  PathHits path_hits_;
  std::vector<const Path*> expected_;  // The decisions still to repeat, last first.
  Path destination_;                   // Owns them.
  std::optional<Route> route_;
  // Snapshots along the latest route. The next one may well begin the same way.
  std::vector<std::shared_ptr<Snapshot>> waypoints_;
  u32 step_depth_ = 0;
  bool step_is_restorable_ = false, step_is_saved_ = false, snapshots_allowed_ = true;
  double clock_at_snapshot_ = 0;
  i64 fuel_given_ = 0;
  u64 instructions_at_start_ = 0, symbolic_steps_at_start_ = 0;
  bool finished_ = false;
  std::optional<Stop> unwound_;
  std::jmp_buf exit_;
};

}  // namespace wasmtrail
