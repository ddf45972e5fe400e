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

u64 Sanitizer::end_of_usable(u64 address, u64 end) const {
  end = guards.find(address, end, guard::kStopsReading);
  if (!guards.tracks_writes || memory.is_concrete(address, end - address)) return end;
  for (u64 at = address; at < end; ++at) {
    const Value byte = memory.read(at, 1);
    if (byte.term && machine.unwritten->is_tainted(byte.term)) return at;
  }
  return end;
}

}  // namespace wasmtrail
