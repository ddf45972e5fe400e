#include "checks/sanitizer.hpp"

#include "machine/machine.hpp"

namespace wasmtrail {
namespace {

Space& add_space(Machine& machine, u64 size) {
  return machine.spaces.emplace_back(machine.terms, machine.journal, size, size,
                                     Trap::MEMORY_OUT_OF_BOUNDS);
}

}  // namespace

Sanitizer::Sanitizer(Machine& machine, Space& memory)
    : machine(machine),
      memory(memory),
      records(add_space(machine, records::kSize)),
      guards{memory, add_space(machine, memory.capacity),
             add_space(machine, memory.capacity / kPageSize)} {
  memory.guards = &guards;
  memory.sanitizer = this;
}

}  // namespace wasmtrail
