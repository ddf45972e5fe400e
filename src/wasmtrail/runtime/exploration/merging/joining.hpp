// One state that stands for two.
#pragma once

#include "state/state.hpp"

namespace wasmtrail {

// `state` is as `second` was saved. Makes it choose `first` wherever `condition` holds. False,
// with nothing changed, if the two differ in something that cannot be a term.
bool join(State& state, Value condition, const SavedState& first, const SavedState& second,
          const std::vector<u32>& live_slots);

}  // namespace wasmtrail
