// A mark-and-sweep collector. Nothing moves, so references may stay in frames, registers and terms.
#pragma once

#include "objects/layout.hpp"

namespace wasmtrail {

// Turns what is unreachable into holes, and updates `control`.
void collect(Exploration& exploration, Space& headers, Control& control);

}  // namespace wasmtrail
