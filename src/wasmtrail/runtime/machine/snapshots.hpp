// Saved states, the heuristic that says when one is worth taking, and the budget they live in.
#pragma once

#include <chrono>
#include <deque>
#include <optional>

#include "machine/frames.hpp"
#include "memory/journal.hpp"
#include "path/decision.hpp"

namespace wasmtrail {

inline double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// Everything a run depends on, as it was when an instruction or a host call began. Resuming does
// that instruction again. No number in it depends on the input, so it needs no instantiating.
struct State {
  Path path;
  Continuation continuation;
  MemoryVersion memory;
  std::vector<u64> sizes;
  std::shared_ptr<void> host;
  u32 input_count, open_regions;
  Charge charge;
};

struct Snapshot {
  std::shared_ptr<Ledger> ledger;  // Outlives the state, which is charged to it.
  std::optional<State> state;      // Empty once evicted.
  std::weak_ptr<Snapshot> ancestor;
};

enum class SnapshotMode : u8 { AUTO, ALWAYS, NEVER };

class Snapshots {
 public:
  Snapshots();

  // A new run has begun, from `snapshot` or else from the entry.
  void start_from(std::shared_ptr<Snapshot> snapshot);
  // The nearest snapshot on the current path.
  const std::shared_ptr<Snapshot>& latest() const { return latest_; }

  // Whether to take a snapshot of `bytes` for a branch that `seconds` of execution separate from
  // the latest one.
  bool is_worth_taking(double seconds, size_t bytes, bool known_feasible);
  void add(State state, size_t bytes, double seconds_spent);
  // Tells the heuristic whether a branch that was left to the solver proved feasible.
  void note_verdict(bool feasible) { use_rate_ += (feasible - use_rate_) / 16; }

  // Evicts the oldest snapshots, which are the cheapest to do without, until the rest fit.
  void evict_down_to(size_t bytes);
  static std::shared_ptr<Snapshot> nearest_kept(std::shared_ptr<Snapshot> snapshot);

  const std::shared_ptr<Ledger> ledger = std::make_shared<Ledger>();
  SnapshotMode mode = SnapshotMode::NEVER;
  size_t budget = ~size_t{0};
  size_t bytes_at_origin = 0;
  u64 taken = 0, evicted = 0;

 private:
  std::shared_ptr<Snapshot> latest_;
  std::deque<std::weak_ptr<Snapshot>> by_age_;
  size_t next_sweep_ = 0;
  double seconds_per_byte_;
  double use_rate_ = 1;
  double debt_ = 0;  // Re-execution promised to branches since the latest snapshot.
};

}  // namespace wasmtrail
