// The object heap's records, as the allocator and collector see them; see
// `semantics/heap/layout.py`.
#pragma once

#include "exploration/exploration.hpp"

namespace wasmtrail {

constexpr u32 kFirstObject = 1u << 30, kFirstI31 = 1u << 31;
constexpr u32 kGranule = 8;  // Objects' sizes and addresses are multiples of this many bytes.
constexpr u32 kRootRanges = 64, kRootStack = 1u << 25;  // Addresses in the space of headers.
constexpr u32 kWholeSpace = ~0u;
constexpr u32 kMostCallsRecorded = 32;

// The state of the allocator and the collector, at the start of the space of headers.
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

// The record of a type. After it come the addresses of its supertypes and of itself, and then the
// offsets of its references. An array of references has one offset, that of its first element.
struct Descriptor {
  u32 form, size, element_size, reference_count, depth;
};

// Reads a record from a space that never holds terms.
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
