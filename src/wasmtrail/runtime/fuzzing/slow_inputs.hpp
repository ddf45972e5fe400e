// Inputs that ran out of fuel, waiting to be retried with more. Each order of magnitude of fuel
// gets the same share of the work, so inputs that never end do not starve those that do.
#pragma once

#include <algorithm>
#include <array>
#include <deque>
#include <limits>
#include <optional>

#include "mutation/sample.hpp"

namespace wasmtrail {

// Who made an input.
enum class Origin : u8 {
  MUTATION,
  SOLVER,
  SEED,       // The user, a checkpoint, or a path of the tree.
  ELSEWHERE,  // Another worker, whose concolic executor follows it.
};

struct Given {
  Sample sample;
  Origin origin;
  i64 limit = 0;
};

class SlowInputs {
 public:
  // Queues an input. A promising one goes first, and pushes another out if the queue is full.
  void add(const Sample& sample, Origin origin, i64 limit, bool is_promising) {
    std::deque<Given>& waiting = levels_[bit_length(u64(limit))].waiting;
    if (waiting.size() == kMostWaiting) {
      if (!is_promising) return;
      waiting.pop_back();
    }
    waiting.insert(is_promising ? waiting.begin() : waiting.end(), {sample, origin, limit});
    due_ = 0;
  }

  bool is_empty() const {
    return std::all_of(levels_.begin(), levels_.end(),
                       [](const Level& level) { return level.waiting.empty(); });
  }

  // The next input to retry, unless its limit and those of all taken so far exceed `allowed` fuel.
  std::optional<Given> take(i64 allowed) {
    if (allowed < due_) return {};
    Level* next = nullptr;
    const auto end_of = [&](Level& level) { return level.work + level.waiting.front().limit; };
    for (Level& level : levels_) {
      if (!level.waiting.empty() && (!next || end_of(level) < end_of(*next))) next = &level;
    }
    due_ = next ? work_ + next->waiting.front().limit : std::numeric_limits<i64>::max();
    if (allowed < due_) return {};
    work_ = due_;
    next->work = end_of(*next);
    Given given = std::move(next->waiting.front());
    next->waiting.pop_front();
    return given;
  }

 private:
  static constexpr size_t kMostWaiting = 32;  // Inputs in each level.
  struct Level {
    std::deque<Given> waiting;
    i64 work = 0;
  };

  std::array<Level, 64> levels_;
  i64 work_ = 0, due_ = 0;
};

}  // namespace wasmtrail
