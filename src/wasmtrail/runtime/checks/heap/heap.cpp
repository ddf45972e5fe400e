#include "checks/heap/heap.hpp"

#include <algorithm>

#include "access/access.hpp"
#include "access/candidates.hpp"
#include "exploration/exploration.hpp"

namespace wasmtrail {
namespace {

// The steps, in bytes, in which the heap takes new memory and the spare range.
constexpr u64 kWasmPage = 1 << 16, kSpareStep = 1 << 12;
constexpr u64 kMostSharingAPage = 32 << 10;  // A room of more bytes gets pages of its own.
// The first `kMostRoomyBlocks` blocks get wide red zones, which catch far overflows. Later ones get
// narrow zones, to save memory. Zones are in bytes.
constexpr u32 kMostRoomyBlocks = 4096;
constexpr u64 kLeastRoomyZone = 160, kMostZone = 16 << 20;
// How many bytes of rooms of its size must be freed after a room before it is used again.
constexpr u64 kQuarantine = 2 << 20;
constexpr u64 kMostSymbolicSize = 1 << 20;  // The widest range of a symbolic size, in bytes.
constexpr u64 kSizeClasses = 64;
constexpr u8 kPadding = 0xaa;
constexpr u64 kMostSizesPadded = 1024;  // A block with more possible sizes is not padded.

// The size class of a room. Rooms have 64, 96, 128, 192, 256 bytes and so on.
u32 class_of(u64 size) {
  const u64 last = std::max<u64>(size, 64) - 1;
  const u32 bits = bit_length(last);
  return 2 * (bits - 6) + (last >> (bits - 2) & 1) - 1;
}
u64 size_of_class(u32 size_class) { return u64{64 + 32 * (size_class % 2)} << size_class / 2; }

}  // namespace

u32 Heap::allocate(Value size, u64 alignment, Content content) {
  return options.may_fail && is_made_to_fail() ? 0 : allocate_surely(size, alignment, content);
}

u32 Heap::allocate_surely(Value size, u64 alignment, Content content) {
  if (size.term) size = exploration_.use(size);
  if (!size.term && size.bits >= options.failing_size) return 0;
  const std::optional<Sizes> sizes = size.term ? bound(size) : Sizes{size.bits, size.bits};
  if (!sizes || alignment >= options.failing_size) return 0;
  const auto [least, greatest] = *sizes;
  exploration_.state.note_effect();
  const u32 base = reserve(greatest, std::max<u64>(alignment, kAlignment));
  Header& block = changed_header(base);
  block.extent = u32(greatest);
  block.allocated_at = call_stacks_.note();
  block.freed_at = 0;
  block.is_freed = block.is_kept = false;
  block.is_sized = least < greatest;
  block.allocator = {};
  Totals& heap = changed_totals();
  ++heap.allocations, ++heap.live;

  if (options.pads) pad(base, size, *sizes);
  const u8 inside = content == UNINITIALISED && guards_.tracks_writes ? guard::kUninitialised : 0;
  guards_.set(base, least, inside);
  if (least < greatest) {
    guards_.set(base + least, greatest - least, inside | guard::kEdge);
    sized_.add({base, u32(base + greatest), size, SizedObject::BLOCK});
  }
  return base;
}

u32 Heap::reallocate(Value pointer, Value size, u64 alignment) {
  const u32 old = u32(pick(exploration_, pointer));
  if (old) {
    require_live(old);
    require_match(old, {}, {});
  }
  const u32 moved = allocate(size, alignment, UNINITIALISED);
  if (old && moved) {
    move_content(old, moved);
    release(old);
  }
  return moved;
}

// What lies past a block's size, but within its extent, is never the program's to see. So the new
// block may be given more than its size, which spares its bytes a condition on that size. Only
// padding must not be written over.
void Heap::move_content(u32 from, u32 to) {
  const u64 most = std::min(header(from).extent, header(to).extent);
  Value length = size_of_block(from);
  if (options.pads && header(to).is_sized) {
    const Value size = size_of_block(to),
                is_less = exploration_.terms.apply(Op::LT_U, 1, size, length);
    length = exploration_.terms.apply(Op::SELECT, 32, is_less, size, length);
  }
  if (!length.term) return memory_.copy(to, memory_, from, most);
  copy_unchecked(exploration_, memory_, to, memory_, from, length, most);
}

void Heap::free(Value pointer, Allocator allocator, std::optional<Value> size) {
  if (const u32 base = u32(pointer.term ? pick(exploration_, pointer) : pointer.bits)) {
    require_live(base);
    require_match(base, allocator, size);
    release(base);
  }
}

Value Heap::size_of(Value pointer) {
  const u32 base = u32(pick(exploration_, pointer));
  if (!base) return number(32, 0);
  require_live(base);
  return size_of_block(base);
}

void Heap::keep(u32 base) {
  const std::optional<Block> block = block_near(base);
  if (!block || block->is_kept) return;
  exploration_.state.note_effect();
  changed_header(block->base).is_kept = true;
  --changed_totals().live;
}

void Heap::pin(u32 base) {
  keep(base);
  if (const std::optional<Block> block = block_near(base))
    changed_header(block->base).is_pinned = true;
}

void Heap::fail_allocation(Value ordinal) {
  options.may_fail = true;
  records_.write(records::kFailingAllocation, ordinal);
}

std::pair<u64, u64> Heap::take(u64 size) {
  const u64 start = memory_.size(), end = start + aligned(size, kWasmPage);
  if (end <= std::min(memory_.capacity, mask(32))) {
    memory_.resize(end);
    return {start, end};
  }
  size = aligned(size, kSpareStep);
  const u64 top = options.spare_end - totals().spare_used;
  exploration_.trap_if(number(1, top - options.spare < size), Trap::HEAP_FULL);
  changed_totals().spare_used += u32(size);
  return {top - size, top};
}

std::vector<Heap::Block> Heap::blocks() const {
  std::vector<Block> all;
  for (u32 base = totals().newest; base; base = header(base).older) {
    all.push_back(block_at(base));
  }
  return all;
}

Heap::Block Heap::block_at(u32 base) const {
  const Header& block = header(base);
  return {base, block.extent, block.allocated_at, block.freed_at, block.is_freed, block.is_kept};
}

std::optional<Heap::Block> Heap::block_near(u64 address) const {
  if (address <= kPageSize || address >= memory_.size()) return {};
  const u64 base = guards_.find_before(address - kPageSize, address, guard::kHeader);
  if (!(guards_.at(base - 1) & guard::kHeader)) return {};
  const Block block = block_at(u32(base));
  return !block.is_freed && address < base + block.extent ? std::optional(block) : std::nullopt;
}

Value Heap::size_of_block(u32 base) const {
  if (!header(base).is_sized) return number(32, header(base).extent);
  return sized_.find(SizedObject::BLOCK, base, base + 1).value().size;
}

bool Heap::is_made_to_fail() {
  if (totals().has_failed) return false;
  const Value failing = records_.read(records::kFailingAllocation, 4);
  const Value ordinal = number(32, totals().fallible_allocations + 1);
  const bool fails = exploration_.decide(exploration_.terms.apply(Op::EQ, 1, failing, ordinal));
  exploration_.state.note_effect();
  ++changed_totals().fallible_allocations;
  return (changed_totals().has_failed = fails);
}

// The range of a symbolic size, or nothing if it is refused. A known bound takes no decision.
std::optional<Heap::Sizes> Heap::bound(Value size) {
  const auto at_most = [&](u64 most) {
    return exploration_.decide(exploration_.terms.apply(Op::LE_U, 1, size, number(32, most)));
  };
  const auto known = [&](u64 most) {
    const Interval range = exploration_.trace.ranges().of(size.term);
    return Sizes{std::min(range.least(), most), std::min(range.greatest(), most)};
  };
  if (!at_most(options.failing_size - 1)) return {};
  const Sizes sizes = known(options.failing_size - 1);
  if (sizes.greatest - sizes.least <= kMostSymbolicSize) return sizes;
  // The estimate may only be loose, and then all but one of these sides are infeasible.
  for (u64 most = 256; most <= kMostSymbolicSize; most *= 16) {
    if (at_most(most)) return known(most);
  }
  exploration_.trap_if(number(1, 1), Trap::BLOCK_TOO_LARGE);
  return {};
}

// Returns the base of a zeroed block in a free room. The room is guarded outside `extent` bytes.
u32 Heap::reserve(u64 extent, u64 alignment) {
  const bool is_roomy = totals().allocations < kMostRoomyBlocks;
  const u64 zone = is_roomy ? std::clamp(extent, kLeastRoomyZone, kMostZone) : extent / 8;
  const u64 needed = kHeaderSize + (alignment - kAlignment) + extent + std::min(zone, kMostZone);
  const u32 size_class = class_of(needed);
  const u64 shape = (trailing_zeros(alignment) - 4) * kSizeClasses + size_class;
  const u64 queue = records::kFreedQueues + shape * sizeof(Queue);
  const u64 size = size_of_class(size_class);
  if (view<Queue>(records_, queue).bytes >= kQuarantine + size) return reuse(queue, extent);

  const u32 base = make_room(size, alignment, extent);
  Header& block = changed_header(base) = {};
  block.queue = u32(queue);
  block.room_size = u32(size);
  block.older = totals().newest;
  guards_.set(base - 1, 1, guard::kHeapZone | guard::kHeader);
  return changed_totals().newest = base;
}

u32 Heap::reuse(u64 queue, u64 extent) {
  Queue& freed = edit<Queue>(records_, queue);
  const u32 base = freed.head;
  const Header& old = header(base);
  freed.head = old.next_freed;
  freed.bytes -= old.room_size;
  if (extent < old.extent) guards_.set(base + extent, old.extent - extent, guard::kHeapZone);
  const u64 used = aligned(old.extent, 8);
  if (used - 1 < kPageSize && !(memory_.any_flags(base, u32(used)) & Space::SYMBOLIC)) {
    set_bytes(memory_.edit(base, used), 0, used);
  } else {
    memory_.fill(base, number(8, 0), used);
  }
  return base;
}

u32 Heap::make_room(u64 size, u64 alignment, u64 extent) {
  if (size > kMostSharingAPage) {
    // The program's own data may lie before this room, so it has a red zone at each end.
    const u64 lead = std::min(size / 8, kMostZone);
    const auto [start, end] = take(lead + size);
    const u64 base = aligned(start + lead, alignment);
    guards_.set(start, base - start, guard::kHeapZone);
    guards_.set(base + extent, end - base - extent, guard::kHeapZone);
    return u32(base);
  }
  if (totals().unused_size < size) {
    const auto [start, end] = take(kPageSize + size);
    guards_.set(start, end - start, guard::kHeapZone);
    changed_totals().unused = u32(start + kPageSize);
    changed_totals().unused_size = u32(end - start - kPageSize);
  }
  Totals& heap = changed_totals();
  const u64 start = heap.unused;
  heap.unused += u32(size);
  heap.unused_size -= u32(size);
  return u32(aligned(start + kHeaderSize, alignment));
}

void Heap::pad(u32 base, Value size, Sizes sizes) {
  if (sizes.greatest - sizes.least >= kMostSizesPadded) return;
  for (u64 at = sizes.least; at < aligned(sizes.greatest, 8); ++at) {
    Terms& terms = exploration_.terms;
    const Value inside = terms.apply(Op::LT_U, 1, number(32, at), size);
    const Value padding = number(8, kPadding);
    memory_.write(base + at, at < sizes.greatest
                                 ? terms.apply(Op::SELECT, 8, inside, number(8, 0), padding)
                                 : padding);
  }
}

void Heap::require_live(u32 base) {
  const bool is_block = base <= memory_.size() && guards_.at(base - 1) & guard::kHeader;
  if (is_block && !header(base).is_freed && !header(base).is_pinned) return;
  exploration_.run.fault = {number(32, base), 0, false};
  exploration_.trap_if(number(1, 1),
                       is_block && header(base).is_freed ? Trap::DOUBLE_FREE : Trap::INVALID_FREE);
}

void Heap::require_match(u32 base, Allocator released, std::optional<Value> size) {
  const Allocator made = header(base).allocator;
  if (made.family == ANY) return;
  Value differs = number(1, 0);
  if (made.family != released.family || made.alignment_bits != released.alignment_bits) {
    differs = number(1, 1);
  } else if (size) {
    differs = exploration_.terms.apply(Op::NE, 1, exploration_.use(*size), size_of_block(base));
  }
  if (!differs.term && !differs.bits) return;
  mismatch = {made, released, size};
  exploration_.run.fault = {number(32, base), 0, false};
  exploration_.trap_if(differs, Trap::MISMATCHED_FREE);
}

void Heap::release(u32 base) {
  exploration_.state.note_effect();
  Header& block = changed_header(base);
  for (const auto kind : {SizedObject::BLOCK, SizedObject::CONTAINER})
    sized_.remove(kind, base, u64{base} + block.extent);
  block.freed_at = call_stacks_.note();
  block.is_freed = true;
  block.is_sized = false;
  guards_.set(base, block.extent, guard::kFreed);
  changed_totals().live -= !block.is_kept;

  Queue& freed = edit<Queue>(records_, block.queue);
  (freed.bytes ? changed_header(freed.tail).next_freed : freed.head) = base;
  freed.tail = base;
  freed.bytes += block.room_size;
}

}  // namespace wasmtrail
