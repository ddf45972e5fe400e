// All that checks one memory.
#pragma once

#include "checks/heap.hpp"
#include "checks/sized.hpp"
#include "memory/guards.hpp"

namespace wasmtrail {

class Sanitizer {
 public:
  Sanitizer(Machine& machine, Space& memory);

  Machine& machine;
  Space& memory;
  Space& records;
  Guards guards;
  SizedObjects sized{machine, guards, records};
  Heap heap{machine, memory, guards, records, sized};
};

}  // namespace wasmtrail
