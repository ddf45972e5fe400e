// An array of bytes, each a number or part of a term. Memories are spaces, and so are tables,
// globals and segments: one mechanism makes them all symbolic, and saves them all in snapshots.
//
// Addresses here are concrete and already checked.
#pragma once

#include <cstring>
#include <vector>

#include "machine/trap.hpp"
#include "memory/reservation.hpp"
#include "terms/terms.hpp"

namespace wasmtrail {

constexpr u32 kPageBits = 8;
constexpr u64 kPageSize = u64{1} << kPageBits;

class Journal;

class Space {
 public:
  enum Flag : u8 {
    DIRTY = 1,     // Written since the last snapshot was taken or restored.
    SYMBOLIC = 2,  // May hold terms.
    GUARDED = 4,   // Some byte may have a guard.
  };
  // Optimised code tests one permit before an access, and nothing else. A permit therefore also
  // vouches for the bounds. It covers its own page and the next.
  enum Permit : u8 { READ = 1, WRITE = 2 };
  // Shifted by this much, a permit holds only for bytes that are in bounds and have neither a term
  // nor a guard.
  static constexpr u32 kIfBare = 3;

  Space(Terms& terms, Journal& journal, u64 size, u64 capacity, Trap out_of_bounds);

  const u64& size() const { return size_; }
  void resize(u64 size);
  u8* bytes() const { return bytes_.get(); }
  const u32* shadow() const { return shadow_.get(); }
  u8* permits() const { return permits_.get(); }

  // The flags that the first and the last page of a range both have, and that either has.
  u8 all_flags(u64 address, u32 length) const {
    return flags_[address >> kPageBits] & flags_[(address + length - 1) >> kPageBits];
  }
  u8 any_flags(u64 address, u32 length) const {
    return flags_[address >> kPageBits] | flags_[(address + length - 1) >> kPageBits];
  }
  bool has_flag(u64 address, u64 length, Flag flag) const;

  bool is_concrete(u64 address, u64 length) const;
  bool is_unguarded(u64 address, u32 length) const;

  Value read(u64 address, u32 length) const;
  void write(u64 address, Value value);
  void write(u64 address, const u8* data, u64 length);
  void fill(u64 address, Value byte, u64 length);
  void copy(u64 address, const Space& source, u64 from, u64 length);

  // Whether optimised code may do this access on the bare bytes. Grants the permit of `page`,
  // which would cover the access, where it can.
  bool admit(u64 page, u64 address, u32 length, Permit permit);
  void revoke_permits();
  // Whether any page that might stand for this address would be given its permit outright.
  bool is_plain_around(u64 address) const {
    const u64 page = address >> kPageBits;
    const u8 flags = flags_[page - (page > 0)] | flags_[page] | flags_[page + 1];
    return (page + 2) << kPageBits <= size_ && !(flags & (SYMBOLIC | GUARDED));
  }

  const u64 capacity;
  const Trap out_of_bounds;
  // A parallel space with one guard for each byte of this one, or null. It points back.
  Space* guards = nullptr;
  Space* guarded = nullptr;

 private:
  friend class Journal;

  void grant(u64 page, Permit permit);
  void make_dirty(u64 page);
  void make_symbolic(u64 page);
  void revoke_permits_covering(u64 page);
  // Call these around a write, with the range of bytes written.
  void begin_write(u64 address, u64 length);
  void end_write(u64 address, u64 length);

  Terms& terms_;
  Journal& journal_;
  u64 size_;
  Reservation<u8> bytes_;
  Reservation<u32> shadow_;  // For each byte: a term times 8, plus which of its bytes; or zero.
  Reservation<u8> flags_;
  Reservation<u32> ordinals_;  // For each page: its number in the journal, or zero.
  Reservation<u8> permits_;
  std::vector<u32> permitted_;
};

}  // namespace wasmtrail
