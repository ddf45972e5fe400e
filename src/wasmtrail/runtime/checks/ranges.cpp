// Checks of a whole range of bytes, for functions that are held to more than they access.
#include "checks/sanitizer.hpp"
#include "machine/machine.hpp"
#include "machine/natives.hpp"
#include "memory/access.hpp"

namespace wasmtrail {
namespace {

// Both take an address and a length.
bool check_readable(Machine& machine, Space& memory, Value* slots) {
  check_range(machine, memory, slots[0], slots[1], Use::READ);
  return true;
}

bool check_initialised(Machine& machine, Space& memory, Value* slots) {
  const Value length = machine.use(slots[1]);
  if (!length.term && !length.bits) return true;
  check_readable(machine, memory, slots);
  const u64 most = length.term ? machine.trace.ranges().of(length.term).greatest() : length.bits;
  const auto end_from = [&](u64 start) { return std::min(start + most, memory.size()); };
  const Candidates starts(machine, machine.use(slots[0]), memory.size());
  const u64 last = end_from(starts.back());
  if (memory.sanitizer->end_of_usable(starts.front(), last) == last) return true;
  const u64 start = pick(machine, machine.use(slots[0]), memory.size());
  const u64 end = memory.guards->find(start, end_from(start), guard::kForbidden);
  machine.unwritten->require_written(memory, start, length, end);
  return true;
}

}  // namespace

NativeTable range_natives() {
  return {{"check_readable", check_readable}, {"check_initialised", check_initialised}};
}

}  // namespace wasmtrail
