// Joins two states into one, whose values are selects between theirs.
#pragma once

#include "state/state.hpp"

namespace wasmtrail {

// Changes `state`, which must equal `second`, to equal `first` wherever `condition` holds. Returns
// false, with nothing changed, if the two differ in something that cannot be a term.
bool join(State& state, Value condition, const SavedState& first, const SavedState& second,
          const std::vector<u32>& live_slots);

}  // namespace wasmtrail
