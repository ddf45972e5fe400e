// All that checks one memory: its guards, and the allocator and the variables that set them.
#pragma once

#include <set>

#include "checks/heap/heap.hpp"
#include "checks/variables/locals.hpp"
#include "exploration/exploration.hpp"

namespace wasmtrail {

class Sanitizer : public GuardedMemory {
 public:
  using GuardedMemory::GuardedMemory;
  static Sanitizer& of(Space& memory) { return static_cast<Sanitizer&>(*memory.guarded); }

  CallStacks call_stacks{exploration.state};
  Heap heap{*this, call_stacks};
  Locals locals{*this, call_stacks};

  // These two are only for messages.
  std::set<u32> global_descriptions;  // Their addresses.
  std::vector<u32> leaks;             // Those of the latest search.
};

// The host functions of the checks.
NativeTable allocation_natives();
NativeTable instrumentation_natives();
NativeTable range_natives();

}  // namespace wasmtrail
