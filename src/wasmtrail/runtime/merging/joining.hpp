// One state that stands for two.
#pragma once

#include "machine/snapshots.hpp"

namespace wasmtrail {

class Machine;

// The machine is in the state `second`. Makes it choose `first` wherever `condition` holds. False,
// with nothing changed, if the two differ in something that cannot be a term.
bool join(Machine& machine, Value condition, const State& first, const State& second,
          const std::vector<u32>& live_slots);

}  // namespace wasmtrail
