// The layout of the records, where the checks of one memory keep their state. They lie in a space,
// so snapshots save them.
#pragma once

#include "memory/space.hpp"

namespace wasmtrail {

// Read or change a plain structure at an aligned address of a space.
template <class Record>
const Record& view(const Space& space, u64 address) {
  return *reinterpret_cast<const Record*>(space.bytes() + address);
}
template <class Record>
Record& edit(Space& space, u64 address) {
  return *reinterpret_cast<Record*>(space.edit(address, sizeof(Record)));
}

// Addresses in that space. What most calls change lies in the first page, to keep snapshots small.
namespace records {

constexpr u64 kHeap = 0, kSizedCount = 32, kLocals = 36, kNullEnd = 76;
constexpr u64 kFreedQueues = 80;
constexpr u64 kFailingAllocation = (1 << 16) - kPageSize;
constexpr u64 kFrameQueues = 1 << 16;
constexpr u64 kSized = 1 << 25;
constexpr u64 kSize = 1 << 28;

}  // namespace records

constexpr u64 aligned(u64 number, u64 alignment) { return (number + alignment - 1) & -alignment; }

}  // namespace wasmtrail
