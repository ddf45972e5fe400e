// How often the current path has taken each side of each decision.
#pragma once

#include <algorithm>

#include "novelty/novelty.hpp"
#include "path/trace.hpp"

namespace wasmtrail {

class PathHits {
 public:
  // Catches up with the trace, and tells `novelty` of the decisions that were added.
  void follow(const Trace& trace, Novelty& novelty) {
    while (!steps_.empty() && (steps_.size() > trace.depth() ||
                               steps_.back().digest != trace.at(u32(steps_.size()))->digest)) {
      --hits_[steps_.back().counter];
      steps_.pop_back();
    }
    while (steps_.size() < trace.depth()) {
      const Decision& decision = *trace.at(u32(steps_.size() + 1));
      novelty.reach(decision.counter, with_one_more(decision.counter));
      novelty.note_sequel(decision.counter, false);
      ++hits_[decision.counter];
      steps_.push_back({decision.digest, decision.counter});
    }
  }

  u8 with_one_more(u32 counter) {
    if (counter >= hits_.size()) hits_.resize(counter + 1);
    return u8(std::min(hits_[counter] + 1, 255u));
  }

 private:
  struct Step {
    u64 digest;
    u32 counter;
  };
  std::vector<Step> steps_;
  std::vector<u32> hits_;
};

}  // namespace wasmtrail
