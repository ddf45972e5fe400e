// Natives that check a whole range of bytes, for functions whose contract covers more than they
// read.
#include "access/access.hpp"
#include "checks/sanitizer.hpp"

namespace wasmtrail {
namespace {

// Both natives take an address and a length.
void check_readable(Exploration& exploration, Space& memory, Value* slots) {
  check_range(exploration, memory, slots[0], slots[1], Use::READ);
}

void check_initialised(Exploration& exploration, Space& memory, Value* slots) {
  const Value length = exploration.use(slots[1]);
  if (!length.term && !length.bits) return;
  check_readable(exploration, memory, slots);
  const u64 most =
      length.term ? exploration.trace.ranges().of(length.term).greatest() : length.bits;
  const auto end_from = [&](u64 start) { return std::min(start + most, memory.size()); };
  const Candidates starts(exploration, exploration.use(slots[0]), memory.size());
  const u64 last = end_from(starts.back());
  if (memory.guarded->end_of_usable(starts.front(), last) == last) return;
  const u64 start = pick(exploration, exploration.use(slots[0]), memory.size());
  const u64 end = memory.guards->find(start, end_from(start), guard::kForbidden);
  exploration.uninitialised->require_written(memory, start, length, end);
}

}  // namespace

NativeTable range_natives() {
  return {{"check_readable", check_readable}, {"check_initialised", check_initialised}};
}

}  // namespace wasmtrail
