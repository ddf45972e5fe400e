// What `semantics/heap/layout.py` describes, as the allocator and the collector see it.
#pragma once

#include "exploration/exploration.hpp"

namespace wasmtrail {

constexpr u32 kFirstObject = 1u << 30, kFirstI31 = 1u << 31;
constexpr u32 kGranule = 8;
constexpr u32 kRootRanges = 64, kRootStack = 1u << 25;
constexpr u32 kWholeSpace = ~0u;
constexpr u32 kMostCallsRecorded = 32;

// At the start of the space of headers.
struct Control {
  u32 thrown, caught, root_stack_top;
  u32 objects, descriptors;  // The numbers of these spaces.
  u32 root_range_count;
  u32 cursor, top;  // Where the search for room goes on, and where the last object ends.
  u32 allowance;    // Bytes to allocate before the next collection.
};

struct RootRange {
  u32 space, start, size;
};

struct Header {
  u32 descriptor;  // Zero for a hole.
  u32 size;
};

// Its supertypes follow it, then itself, and then the offsets of its references. An array has
// one such offset if its elements are references: that of the first.
struct Descriptor {
  u32 form, size, element_size, reference_count, depth;
};

// For the spaces that never hold terms.
template <class Record>
Record fetch(const Space& space, u64 address) {
  Record record;
  std::memcpy(&record, space.bytes() + address, sizeof record);
  return record;
}

template <class Record>
void put(Space& space, u64 address, const Record& record) {
  space.write(address, reinterpret_cast<const u8*>(&record), sizeof record);
}

}  // namespace wasmtrail
