// An array of bytes, each a number or part of a term. Memories are spaces, and so are tables,
// globals and segments: one mechanism makes them all symbolic, and saves them all in snapshots.
//
// Addresses here are concrete and already checked.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <vector>

#include "base/reservation.hpp"
#include "base/trap.hpp"
#include "memory/wide/overlays.hpp"
#include "terms/terms.hpp"

namespace wasmtrail {

constexpr u32 kPageBits = 8;
constexpr u64 kPageSize = u64{1} << kPageBits;

// `memset`, without the call where that would take longer than the work.
inline void set_bytes(u8* first, u8 byte, u64 length) {
  const u64 word = byte * u64{0x0101010101010101};
  if (length > 64) {
    std::memset(first, byte, length);
  } else if (length >= 8) {
    for (u64 at = 0; at < 56 && at + 8 < length; at += 8) std::memcpy(first + at, &word, 8);
    std::memcpy(first + length - 8, &word, 8);
  } else if (length >= 4) {
    std::memcpy(first, &word, 4);
    std::memcpy(first + length - 4, &word, 4);
  } else if (length) {
    first[0] = first[length / 2] = first[length - 1] = byte;
  }
}

class GuardedMemory;
class Guards;
class Journal;

class Space {
 public:
  enum Flag : u8 {
    DIRTY = 1,     // Written since the last snapshot was taken or restored.
    SYMBOLIC = 2,  // May hold terms.
  };
  // Optimised code tests one bit of the access cache before an access, and nothing else. Each
  // address has a byte there: four bits for reading 1, 2, 4 and 8 bytes, then four for writing.
  static constexpr u8 kReading = 0x0f, kWriting = 0xf0;

  Space(Terms& terms, Journal& journal, u64 size, u64 capacity, Trap out_of_bounds);

  const u64& size() const { return size_; }
  void resize(u64 size);
  u8* bytes() const { return bytes_.get(); }
  u8* access_cache() const { return access_cache_.get(); }

  // The flags that the first and the last page of a range both have, and that either has.
  u8 all_flags(u64 address, u32 length) const {
    return flags_[address >> kPageBits] & flags_[(address + length - 1) >> kPageBits];
  }
  u8 any_flags(u64 address, u32 length) const {
    return flags_[address >> kPageBits] | flags_[(address + length - 1) >> kPageBits];
  }
  bool was_ever_written(u64 address) const { return ordinals_[address >> kPageBits]; }

  bool is_concrete(u64 address, u64 length) const;
  // Whether a range has uninitialised bytes; see `exploration/uninitialised.hpp`.
  bool has_uninitialised(u64 address, u64 length) const;

  // An address from which the rest of a range holds only zeros, found a page at a time.
  u64 end_of_content(u64 first, u64 end) const;

  Window window(u64 address) const { return {&bytes_[address], &shadow_[address]}; }
  Value read(u64 address, u32 length) const;
  void write(u64 address, Value value);
  void write(u64 address, const u8* data, u64 length);
  void fill(u64 address, Value byte, u64 length);
  void copy(u64 address, Space& source, u64 from, u64 length);
  // Up to a page of bytes that hold no terms, for the caller to change.
  u8* edit(u64 address, u64 length) {
    if (!(all_flags(address, u32(length)) & DIRTY)) make_dirty(address, length);
    return &bytes_[address];
  }

  // Handles a miss in the access cache: returns whether optimised code may do this access on the
  // raw bytes. If so, fills the cache around it, and prepares the bytes for a write.
  bool admit(u64 address, u32 length, bool writes);
  void flush_access_cache();
  // Recomputes the cache bits that depend on these bytes of one page, whose guards have changed.
  void refresh_access_cache(u64 address, u64 length) {
    const u64 first = address - std::min(address, kReach);
    if (cached_kinds_[first >> kPageBits] | cached_kinds_[address >> kPageBits]) {
      refill_access_cache(first, address + length);
    }
  }
  // Whether any of the eight pages from this one, or the page before them, may have cache bits set.
  bool may_be_cached(u64 page) const {
    u64 kinds;
    std::memcpy(&kinds, &cached_kinds_[page], sizeof kinds);
    return kinds || (page && cached_kinds_[page - 1]);
  }
  // Faster forms of `refresh_access_cache`, for when no byte of the range may be touched, or all
  // may. Neither reads a guard, so the second leaves out accesses that reach beyond the range.
  void cache_as_forbidden(u64 address, u64 length) {
    if (cached_kinds_[address >> kPageBits]) set_bytes(&access_cache_[address], 0, length);
    if (address < 8) return void(std::memset(&access_cache_[0], 0, address));
    if (!(cached_kinds_[(address - 8) >> kPageBits] | cached_kinds_[(address - 1) >> kPageBits]))
      return;
    u64 before;
    std::memcpy(&before, &access_cache_[address - 8], 8);
    if (!(before & ~kBitsAtEnd)) return;
    before &= kBitsAtEnd;
    std::memcpy(&access_cache_[address - 8], &before, 8);
  }
  void cache_as_allowed(u64 address, u64 length) {
    const u8 flags = flags_[address >> kPageBits];
    if (!cached_kinds_[address >> kPageBits] || flags & SYMBOLIC) return;
    const u8 all = flags & DIRTY ? kReading | kWriting : kReading;
    const u64 tail = kBitsAtEnd & all * u64{0x0101010101010101};
    u8* end = &access_cache_[address + length];
    if (length >= 8) {
      set_bytes(&access_cache_[address], all, length - 8);
      std::memcpy(end - 8, &tail, 8);
    } else {
      for (u64 back = 1; back <= length; ++back) *(end - back) = u8(tail >> (64 - 8 * back));
    }
  }

  const u64 capacity;
  const Trap out_of_bounds;
  // Both are null unless this is a memory that is checked.
  Guards* guards = nullptr;
  std::shared_ptr<GuardedMemory> guarded;
  Overlays overlays;
  bool may_hold_terms = false;  // True for the program's spaces, not for the engine's records.

 private:
  friend class Journal;
  friend class WorkingSet;

  // The flags in `cached_kinds_`. A listed page is in `cached_pages_`, and may have cache bits set.
  static constexpr u8 kListed = 1, kForReading = 2, kForWriting = 4;

  // The cache bits of the last eight bytes before a byte that must not be touched.
  static constexpr u64 kBitsAtEnd = 0x11333377777777ff;
  // How far past its address an access may reach.
  static constexpr u64 kReach = sizeof(u64) - 1;

  bool copy_through_overlays(u64 address, Space& source, u64 from, u64 length);
  void make_dirty(u64 page);
  void make_dirty(u64 address, u64 length);
  void make_symbolic(u64 page);
  Value read_uninitialised(u64 address, u32 length) const;
  void copy_uninitialised(u64 address, const Space& source, u64 from, u64 length);
  void copy_plainly(u64 address, const Space& source, u64 from, u64 length);
  void note_written(u64 address, u64 length);
  u64 allowed(u64 address) const;
  void fill_access_cache(u64 first, u64 end);
  void refill_access_cache(u64 first, u64 end);
  void invalidate(u64 address, u64 length);
  void flush_access_cache_for(u64 page);
  // Prepares a range for a write of numbers: marks it initialised and dirty, and clears its shadow.
  void begin_write(u64 address, u64 length);

  Terms& terms_;
  Journal& journal_;
  u64 size_;
  Reservation<u8> bytes_;
  Reservation<u32> shadow_;  // For each byte: a term times 8, plus which of its bytes; or zero.
  Reservation<u8> flags_;
  Reservation<u32> ordinals_;  // For each page: its number in the journal, or zero.
  Reservation<u8> access_cache_;
  Reservation<u8> cached_kinds_;  // For each page: which kinds of access have been cached.
  std::vector<u32> cached_pages_;
};

}  // namespace wasmtrail
