// Guards: a mark for each byte of a memory that says why it must not be touched. None is symbolic.
#pragma once

#include "memory/space.hpp"

namespace wasmtrail {
namespace guard {

// The low three bits hold the reason, if any, why a byte may be neither read nor written.
constexpr u8 kHeapZone = 1, kFreed = 2, kStackZone = 3, kOutOfScope = 4, kGlobalZone = 5, kNull = 6;
constexpr u8 kForbidden = 7;
constexpr u8 kConstant = 8;
constexpr u8 kUninitialised = 16;
constexpr u8 kEdge = 32;      // Whether the byte belongs to its object depends on the input.
constexpr u8 kReleased = 64;  // A block started here, which its own allocator has freed.
constexpr u8 kHeader = 128;   // A heap block starts at the next byte.

constexpr u8 kStopsReading = kForbidden | kUninitialised | kEdge;
constexpr u8 kStopsWriting = kStopsReading | kConstant;

}  // namespace guard

// A `kUninitialised` byte is read as part of a variable for its aligned eight bytes; see
// `exploration/uninitialised.hpp`. This is the ordinal of the variable for address zero.
constexpr u32 kFirstUninitialised = 1u << 31;

constexpr u64 kEachByte = 0x0101010101010101;

// A word with 1 in each byte where `word` has none of `bits`, which must be below 0x80.
constexpr u64 bytes_without(u64 word, u8 bits) {
  return ~((word & bits * kEachByte) + 0x7f * kEachByte) >> 7 & kEachByte;
}

// The guards of one memory, in two spaces. One has a guard for each byte. The other has one for
// each whole page, so a megabyte is guarded with 4 KiB. A page either has a whole-page guard and
// zero for its bytes, or is marked as mixed and uses the guards of its bytes.
class Guards {
 public:
  Guards(Space& memory, Space& of_bytes, Space& of_pages)
      : memory_(memory),
        of_bytes_(of_bytes),
        of_pages_(of_pages),
        bytes_(of_bytes.bytes()),
        pages_(of_pages.bytes()) {}

  u8 at(u64 address) const { return bytes_[address] | whole(address); }
  // The guards of eight bytes that lie in one page.
  u64 word_at(u64 address) const { return word(address) | whole(address) * kEachByte; }
  // Whether any of up to eight bytes has one of these bits.
  bool touches(u64 address, u32 length, u8 bits) const {
    const u8 ends = pages_[address >> kPageBits] | pages_[(address + length - 1) >> kPageBits];
    return ((word(address) & mask(8 * length)) | ends) & bits * kEachByte;
  }
  // Whether any byte of a range, at most a page long, has one of these bits.
  bool touches_range(u64 address, u64 length, u8 bits) const {
    const u64 last = address + length - 1, tail = last - (length - 1) % 8;
    u64 all = pages_[address >> kPageBits] | pages_[last >> kPageBits];
    for (u64 at = address; at < tail; at += 8) all |= word(at);
    return (all | (word(tail) & mask(8 * u32(last - tail + 1)))) & bits * kEachByte;
  }

  // The first address of a range whose guard has one of these bits, or none of them. Else `end`.
  u64 find(u64 address, u64 end, u8 bits) const;
  u64 find_without(u64 address, u64 end, u8 bits) const;
  // Just past the last address of a range whose guard has one of these bits. Else `first`.
  u64 find_before(u64 first, u64 end, u8 bits) const;

  // Each guard in the range keeps the bits `kept` and gains `added`. Updates the access cache.
  void change(u64 address, u64 length, u8 kept, u8 added);
  void set(u64 address, u64 length, u8 guard) {
    const u64 room = kPageSize - address % kPageSize;
    if (length - 1 >= room || !is_mixed(address)) return change(address, length, 0, guard);
    set_bytes(of_bytes_.edit(address, length), guard, length);
    follow(address, length, guard);
  }

  // Whether any byte may be `kUninitialised`.
  bool tracks_writes = false;

 private:
  // The page guard of a mixed page. No access tests this bit, so `touches` need not clear it.
  static constexpr u8 kMixed = guard::kHeader;

  bool is_mixed(u64 address) const { return pages_[address >> kPageBits] == kMixed; }
  u8 whole(u64 address) const { return pages_[address >> kPageBits] & ~kMixed; }
  u64 word(u64 address) const {
    u64 guards;
    std::memcpy(&guards, bytes_ + address, sizeof guards);
    return guards;
  }
  // Updates the access cache for bytes of one page that have all just been given this guard.
  void follow(u64 address, u64 length, u8 guard) {
    if (guard & guard::kStopsReading) return memory_.cache_as_forbidden(address, length);
    guard ? memory_.refresh_access_cache(address, length)
          : memory_.cache_as_allowed(address, length);
  }
  void change_bytes(u64 address, u64 length, u8 kept, u8 added);
  void change_page(u64 page, u8 kept, u8 added);
  void set_pages(u64 first, u64 end, u8 guard);

  Space &memory_, &of_bytes_, &of_pages_;
  const u8 *bytes_, *pages_;
};

}  // namespace wasmtrail
