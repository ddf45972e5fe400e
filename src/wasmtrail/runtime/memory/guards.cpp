// Searches and changes ranges of guards, a word or a page at a time where it can.
#include "memory/guards.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// The fewest bytes in a range that gets whole-page guards. A shorter one is guarded byte by byte,
// or its pages would be split again at the next change.
constexpr u64 kLeastForWholePages = 4 * kPageSize;

u64 end_of_page(u64 address) { return (address | (kPageSize - 1)) + 1; }

}  // namespace

u64 Guards::find(u64 address, u64 end, u8 bits) const {
  while (address < end) {
    if (whole(address) & bits) return address;
    const u64 stop = std::min(end, end_of_page(address));
    for (u64 at = address; at < stop && is_mixed(at); at += 8) {
      if (const u64 found = word(at) & bits * kEachByte) {
        if (at + trailing_zeros(found) / 8 < stop) return at + trailing_zeros(found) / 8;
      }
    }
    address = stop;
  }
  return end;
}

u64 Guards::find_without(u64 address, u64 end, u8 bits) const {
  while (address < end) {
    const u64 stop = std::min(end, end_of_page(address));
    for (u64 at = address; at < stop && !(whole(at) & bits); at += 8) {
      if (const u64 found = bytes_without(word(at), bits)) {
        if (at + trailing_zeros(found) / 8 < stop) return at + trailing_zeros(found) / 8;
      }
    }
    address = stop;
  }
  return end;
}

u64 Guards::find_before(u64 first, u64 end, u8 bits) const {
  while (end > first && !(at(end - 1) & bits)) {
    end = is_mixed(end - 1) ? end - 1 : (end - 1) & ~(kPageSize - 1);
  }
  return std::max(first, end);
}

void Guards::change(u64 address, u64 length, u8 kept, u8 added) {
  const bool by_pages = length >= kLeastForWholePages;
  for (const u64 end = address + length; address < end;) {
    u64 stop = std::min(end, end_of_page(address));
    if (!by_pages || stop - address < kPageSize) {
      change_bytes(address, stop - address, kept, added);
    } else if (kept) {
      change_page(address >> kPageBits, kept, added);
    } else {
      stop = end & ~(kPageSize - 1);
      set_pages(address >> kPageBits, stop >> kPageBits, added);
    }
    address = stop;
  }
}

// Changes guards within one page, which becomes mixed.
void Guards::change_bytes(u64 address, u64 length, u8 kept, u8 added) {
  if (!is_mixed(address)) {
    const u8 old = whole(address);
    if (((old & kept) | added) == old) return;
    if (old) std::memset(of_bytes_.edit(address & ~(kPageSize - 1), kPageSize), old, kPageSize);
    *of_pages_.edit(address >> kPageBits, 1) = kMixed;
  }
  u8* guards = of_bytes_.edit(address, length);
  if (!kept) {
    set_bytes(guards, added, length);
    return follow(address, length, added);
  }
  for (u64 at = 0; at < length; ++at) guards[at] = (guards[at] & kept) | added;
  memory_.refresh_access_cache(address, length);
}

void Guards::change_page(u64 page, u8 kept, u8 added) {
  const u64 start = page << kPageBits;
  if (is_mixed(start)) return change_bytes(start, kPageSize, kept, added);
  const u8 changed = (pages_[page] & kept) | added;
  if (changed == pages_[page]) return;
  *of_pages_.edit(page, 1) = changed;
  memory_.refresh_access_cache(start, kPageSize);
}

// Sets the guards of whole pages, eight at a time, since few are mixed or in the access cache.
void Guards::set_pages(u64 first, u64 end, u8 guard) {
  for (u64 page = first; page < end; page += 8) {
    const u64 count = std::min<u64>(end - page, 8), within = mask(8 * u32(count));
    u64 old;
    std::memcpy(&old, pages_ + page, sizeof old);
    if (!((old ^ guard * kEachByte) & within)) continue;
    for (u64 mixed = old & within & kMixed * kEachByte; mixed; mixed &= mixed - 1) {
      const u64 start = (page + trailing_zeros(mixed) / 8) << kPageBits;
      std::memset(of_bytes_.edit(start, kPageSize), 0, kPageSize);
    }
    set_bytes(of_pages_.edit(page, count), guard, count);
    if (!memory_.may_be_cached(page)) continue;
    for (u64 at = page; at < page + count; ++at) follow(at << kPageBits, kPageSize, guard);
  }
}

}  // namespace wasmtrail
