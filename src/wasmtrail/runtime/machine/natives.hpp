// Host functions written in C++. Generated code calls them as it does any function, without
// dropping the native stack. Each is one step of the machine, so it may decide and trap.
#pragma once

#include <map>
#include <string>

#include "machine/frames.hpp"

namespace wasmtrail {

using NativeTable = std::map<std::string, Native>;

// By the name that a `HostFunction` gives as its `native`.
const NativeTable& natives();

// The parts of that table.
NativeTable allocation_natives();
NativeTable instrumentation_natives();
NativeTable input_natives();
NativeTable range_natives();
NativeTable merging_natives();

}  // namespace wasmtrail
