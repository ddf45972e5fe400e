// Proves that a run will never end, by finding it twice in the same state.
//
// Each time the run's length has doubled, its state is saved. For a while it is then single-stepped
// from safepoint to safepoint, and compared with that state. This takes a few percent of its time.
#pragma once

#include "execution/executor.hpp"

namespace wasmtrail {

class HangDetector {
 public:
  HangDetector(Executor& executor, State::SameHost same_host)
      : executor_(executor),
        state_(executor.state),
        run_(executor.run),
        same_host_(std::move(same_host)) {}

  // As `Executor::execute`, but it may also trap with `HANG`.
  Stop execute(i64 fuel);

 private:
  enum class Phase { WAITING, SETTLING, COMPARING, CLOSING };
  using Depth = std::pair<u32, u32>;  // The call depth, and then the point.

  bool is_proved_at(Stop stop);

  Executor& executor_;
  State& state_;
  Run& run_;
  State::SameHost same_host_;
  Phase phase_ = Phase::WAITING;
  u64 work_ = 0, next_attempt_ = 1 << 20;
  i64 steps_left_ = 0;
  Depth outermost_;
  std::optional<SavedState> saved_;
};

}  // namespace wasmtrail
