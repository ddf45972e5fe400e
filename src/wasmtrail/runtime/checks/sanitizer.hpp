// All that checks one memory.
#pragma once

#include <set>

#include "checks/heap/heap.hpp"
#include "checks/sized.hpp"
#include "checks/variables/locals.hpp"
#include "memory/guards.hpp"

namespace wasmtrail {

class Sanitizer {
 public:
  Sanitizer(Machine& machine, Space& memory);

  // The first address of a range whose byte some input may not read or use. Else `end`.
  u64 end_of_usable(u64 address, u64 end) const;

  Machine& machine;
  Space& memory;
  Space& records;
  Guards guards;
  SizedObjects sized{machine, guards, records};
  CallStacks call_stacks{machine};
  Heap heap{machine, memory, guards, records, sized, call_stacks};
  Locals locals{machine, memory, guards, records, sized, call_stacks};

  // These two are only for messages.
  std::set<u32> global_descriptions;  // Their addresses.
  std::vector<u32> leaks;             // Those of the latest search.
};

}  // namespace wasmtrail
