// The sanitizer of one memory: its guards, and the allocator and the variables that set them.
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

  // These two lists are only for messages.
  std::set<u32> global_descriptions;  // The addresses of AddressSanitizer's records of globals.
  std::vector<u32> leaks;             // The bases of the blocks that the latest leak check lost.
};

// The host functions of the checks.
NativeTable allocation_natives();
NativeTable instrumentation_natives();
NativeTable range_natives();

}  // namespace wasmtrail
