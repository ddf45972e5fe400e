// Shows that a run will never end, by finding it twice in the same state.
//
// Each time the run's length has doubled, its state is saved, and for a while it goes from one
// checkpoint to the next and is compared with that. This takes a few percent of its time.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "machine/frames.hpp"
#include "machine/trap.hpp"
#include "memory/journal.hpp"

namespace wasmtrail {

class Repetition {
 public:
  // Whether the host remembers the same in both.
  using SameHost = std::function<bool(const void*, const void*)>;

  Repetition(Machine& machine, SameHost same_host)
      : machine_(machine), same_host_(std::move(same_host)) {}

  // As `Machine::run`, but it may also trap with `HANG`.
  Stop run(i64 fuel);

 private:
  enum class Phase { WAITING, SETTLING, COMPARING, CLOSING };
  using Depth = std::pair<u32, u32>;  // Of the calls, and then the point.

  bool is_proved_at(Stop stop);
  void save();
  bool has_same_state();
  template <class Visit>
  bool visit_state(Visit visit) const;

  Machine& machine_;
  SameHost same_host_;
  Phase phase_ = Phase::WAITING;
  u64 work_ = 0, next_attempt_ = 1 << 20;
  i64 steps_left_ = 0;
  Depth outermost_;
  std::vector<u64> words_;
  MemoryVersion memory_;
  std::shared_ptr<void> host_;
};

}  // namespace wasmtrail
