// The allocator that replaces the program's own. Every byte that it holds is guarded, except those
// of live blocks. Where a block goes depends only on the path. A block lies in a *room*, which also
// holds its header and its red zone.
#pragma once

#include <optional>
#include <vector>

#include "access/guarded_memory.hpp"
#include "access/records.hpp"
#include "checks/call_stacks.hpp"

namespace wasmtrail {

class Heap {
 public:
  static constexpr u32 kAlignment = 16;

  struct Options {
    u64 failing_size = u64{1} << 31;  // This many bytes and more are refused.
    u32 spare = 0, spare_end = 0;     // A range to use when the memory cannot grow.
    // Follows each block with bytes that are not zero, so that a word-at-a-time search for a
    // missing terminator goes on into the guards.
    bool pads = false;
    bool may_fail = false;
  };
  struct Block {
    u32 base, extent;            // The extent is the greatest size that it may have.
    u32 allocated_at, freed_at;  // Numbers in `CallStacks`.
    bool is_freed, is_kept;
  };
  enum Content { ZEROS, UNINITIALISED };
  // The functions that made a block, and with which it must be released. `operators.cpp` and
  // `checks/heap/blocks.py` use the same numbers.
  enum Family : u8 { MALLOC, NEW, NEW_ARRAY, ANY };
  struct Allocator {
    Family family : 2;
    u8 alignment_bits : 6;  // The bit length of the alignment that C++ was given, or zero.

    u32 alignment() const { return u32(u64{1} << alignment_bits >> 1); }
  };
  // A release that did not match its block's allocation.
  struct Mismatch {
    Allocator made, released;
    std::optional<Value> size;  // What the release gave as the size, if it gave one.
  };

  Heap(GuardedMemory& guarded, CallStacks& call_stacks)
      : exploration_(guarded.exploration),
        memory_(guarded.memory),
        guards_(guarded.guards),
        records_(guarded.records),
        sized_(guarded.sized),
        call_stacks_(call_stacks) {}

  // The allocating functions return null on failure, as C's do. Uninitialised bytes hold zeros.
  u32 allocate(Value size, u64 alignment, Content content);
  // Always moves the block, so that a stale pointer is always a finding.
  u32 reallocate(Value pointer, Value size, u64 alignment);
  void free(Value pointer, Allocator allocator = {}, std::optional<Value> size = {});
  Value size_of(Value pointer);
  // As `allocate`, but it is not one of the allocations that may be made to fail.
  u32 allocate_surely(Value size, u64 alignment, Content content);

  // Marks a new block as made by something other than C's functions.
  void set_allocator(u32 base, Allocator allocator) { changed_header(base).allocator = allocator; }
  // Marks a block as the host's or libc's, so that it is never reported as lost.
  void keep(u32 base);
  // As `keep`, and freeing the block is a fault. It holds what a system would put on the stack.
  void pin(u32 base);
  // Makes the allocation with this number fail, counting from one.
  void fail_allocation(Value ordinal);
  // Takes at least `size` bytes that nothing else uses. Returns their start and end.
  std::pair<u64, u64> take(u64 size);

  // The number of live blocks that could be lost.
  u32 live_count() const { return totals().live; }
  std::vector<Block> blocks() const;  // Newest room first.
  Block block_at(u32 base) const;
  Value size_of_block(u32 base) const;
  // The live block that holds this address among its first few bytes.
  std::optional<Block> block_near(u64 address) const;

  Options options;
  Mismatch mismatch = {};  // The latest mismatch, for its message.

 private:
  struct Totals {
    u32 unused, unused_size;  // The guarded range from which small rooms are cut.
    u32 spare_used;
    u32 allocations, live;
    u32 newest;  // The base of the block in the room that was made last.
    u32 fallible_allocations, has_failed;
  };
  // A block's header, which lies in the red zone just before it.
  struct Header {
    u32 extent;
    u32 queue;  // The address of the queue in which the room waits once it is freed.
    u32 room_size;
    u32 next_freed;
    u32 older;
    u32 allocated_at, freed_at;
    bool is_freed, is_sized;
    bool is_kept : 1, is_pinned : 1;
    Allocator allocator;
  };
  // Freed rooms of one size and alignment, oldest first.
  struct Queue {
    u32 head, tail, bytes;
  };
  struct Sizes {
    u64 least, greatest;
  };
  static constexpr u64 kHeaderSize = 32;
  static_assert(sizeof(Header) <= kHeaderSize && sizeof(Totals) <= records::kSizedCount);

  const Totals& totals() const { return view<Totals>(records_, records::kHeap); }
  Totals& changed_totals() { return edit<Totals>(records_, records::kHeap); }
  const Header& header(u32 base) const { return view<Header>(memory_, base - kHeaderSize); }
  Header& changed_header(u32 base) { return edit<Header>(memory_, base - kHeaderSize); }

  bool is_made_to_fail();
  std::optional<Sizes> bound(Value size);
  u32 reserve(u64 extent, u64 alignment);
  u32 reuse(u64 queue, u64 extent);
  u32 make_room(u64 size, u64 alignment, u64 extent);
  void pad(u32 base, Value size, Sizes sizes);
  void require_live(u32 base);
  void require_match(u32 base, Allocator allocator, std::optional<Value> size);
  void move_content(u32 from, u32 to);
  void release(u32 base);

  Exploration& exploration_;
  Space& memory_;
  Guards& guards_;
  Space& records_;
  SizedObjects& sized_;
  CallStacks& call_stacks_;
};

}  // namespace wasmtrail
