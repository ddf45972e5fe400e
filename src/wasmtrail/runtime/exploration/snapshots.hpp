// Snapshots: saved states from which a branch can be resumed, the heuristic that says when one is
// worth taking, and the limit on their memory.
#pragma once

#include <chrono>
#include <deque>
#include <optional>

#include "path/trace.hpp"
#include "state/state.hpp"

namespace wasmtrail {

inline double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// A state as it was when a step began, and the decisions that led to it.
struct SavedRun {
  Path path;
  SavedState state;
};

struct Snapshot {
  std::shared_ptr<Ledger> ledger;  // Outlives the state, which is charged to it.
  std::optional<SavedRun> saved;   // Empty once evicted.
  std::weak_ptr<Snapshot> ancestor;
};

enum class SnapshotMode : u8 { AUTO, ALWAYS, NEVER };

class Snapshots {
 public:
  Snapshots(State& state, Trace& trace);

  SavedRun save(const Path& path) { return {path, state_.save()}; }
  void restore(const SavedRun& saved) {
    state_.restore(saved.state);
    trace_.move_to(saved.path);
  }

  // Saves the present state as the origin, where a run starts if it has no snapshot.
  void set_origin();
  // Begins a run from `snapshot`, or if that is null from the origin.
  void resume(std::shared_ptr<Snapshot> snapshot);
  // The nearest snapshot on the current path.
  const std::shared_ptr<Snapshot>& latest() const { return latest_; }

  void begin_step() {
    step_depth_ = trace_.depth();
    state_.step_has_effect = step_is_saved_ = false;
  }
  // Takes a snapshot of the start of this step, if that is possible and worth its cost.
  void consider(bool known_feasible);
  // Forbids snapshots for the rest of this run.
  void forbid() { is_allowed_ = false; }
  // Tells the heuristic whether a branch that was left to the solver proved feasible.
  void note_verdict(bool feasible) { use_rate_ += (feasible - use_rate_) / 16; }

  // Evicts the oldest snapshots, which are the cheapest to do without, until the rest fit.
  void evict_down_to(size_t bytes);
  static std::shared_ptr<Snapshot> nearest_kept(std::shared_ptr<Snapshot> snapshot);

  SnapshotMode mode = SnapshotMode::NEVER;
  size_t budget = ~size_t{0};  // In bytes.
  u64 taken = 0, evicted = 0;
  // Time that re-execution would not spend again, and that a snapshot therefore cannot save.
  double solving_seconds = 0, compiling_seconds = 0;

 private:
  double execution_clock() const { return seconds_now() - solving_seconds - compiling_seconds; }
  bool is_worth_taking(double seconds, size_t bytes, bool known_feasible);
  void add(SavedRun saved, size_t bytes, double seconds_spent);

  State& state_;
  Trace& trace_;
  std::optional<SavedRun> origin_;
  size_t bytes_at_origin_ = 0;
  std::shared_ptr<Snapshot> latest_;
  std::deque<std::weak_ptr<Snapshot>> by_age_;
  size_t next_sweep_ = 0;
  double seconds_per_byte_;
  double use_rate_ = 1;  // The moving average of `note_verdict`.
  double debt_ = 0;  // Seconds of re-execution that branches since the latest snapshot will need.
  double clock_at_latest_ = 0;
  u32 step_depth_ = 0;
  bool step_is_saved_ = false, is_allowed_ = true;
};

}  // namespace wasmtrail
