// Host functions written in C++. Generated code calls them as it does any function, without
// dropping the native stack. Each is one step, so it may decide and trap.
#pragma once

#include "state/frames.hpp"

namespace wasmtrail {

const NativeTable& natives();

}  // namespace wasmtrail
