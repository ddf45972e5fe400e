// The call stacks at which blocks were allocated and freed. Each is kept once for all paths, so a
// block needs only its number.
#pragma once

#include <unordered_map>
#include <vector>

#include "state/state.hpp"

namespace wasmtrail {

class CallStacks {
 public:
  explicit CallStacks(const State& state) : state_(state) {}

  // The number that names the current call stack. Zero stands for none.
  u32 note() { return depth ? intern() : 0; }
  const std::vector<Place>& operator[](u32 number) const { return stacks_.at(number); }

  u32 depth = 0;  // How many of the innermost calls are kept.

 private:
  u32 intern();

  const State& state_;
  std::vector<Place> current_;
  std::vector<std::vector<Place>> stacks_{1};
  std::unordered_map<u64, u32> numbers_;  // By digest.
};

}  // namespace wasmtrail
