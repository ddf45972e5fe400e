#include "access/guarded_memory.hpp"

#include "access/records.hpp"
#include "exploration/exploration.hpp"

namespace wasmtrail {
namespace {

// How many bytes below the stack pointer a leaf function may use.
constexpr u64 kBelowPointer = 128;

Space& add_space(Exploration& exploration, u64 size) {
  return exploration.state.add_space(size, size, Trap::MEMORY_OUT_OF_BOUNDS);
}

}  // namespace

GuardedMemory::GuardedMemory(Exploration& exploration, Space& memory)
    : exploration(exploration),
      memory(memory),
      records(add_space(exploration, records::kSize)),
      guards{memory, add_space(exploration, memory.capacity),
             add_space(exploration, memory.capacity / kPageSize)} {
  memory.guards = &guards;
}

u64 GuardedMemory::end_of_usable(u64 address, u64 end) const {
  end = guards.find(address, end, guard::kStopsReading);
  if (!guards.tracks_writes || memory.is_concrete(address, end - address)) return end;
  for (u64 at = address; at < end; ++at) {
    const Value byte = memory.read(at, 1);
    if (byte.term && exploration.uninitialised->is_tainted(byte.term)) return at;
  }
  return end;
}

void GuardedMemory::guard_below_stack(u32 end, Space& globals, u32 pointer_address) {
  globals_ = &globals;
  pointer_address_ = pointer_address;
  edit<u32>(records, records::kNullEnd) = end;
  guards.set(0, end, guard::kNull);
}

u64 GuardedMemory::least_stack_pointer() const {
  const Value pointer = stack_pointer();
  return pointer.term ? exploration.trace.ranges().of(pointer.term).least() : pointer.bits;
}

void GuardedMemory::follow_stack() {
  const u64 old_end = view<u32>(records, records::kNullEnd), pointer = least_stack_pointer();
  const u64 needed = pointer - std::min(pointer, kBelowPointer);
  if (needed >= old_end) return;
  const u64 end = (needed - needed / 16) & ~(kPageSize - 1);
  exploration.state.note_effect();
  guards.set(end, old_end - end, 0);
  edit<u32>(records, records::kNullEnd) = u32(end);
}

}  // namespace wasmtrail
