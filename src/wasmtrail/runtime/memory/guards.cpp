#include "memory/guards.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// A shorter range is guarded byte by byte, or its pages would be split again at the next change.
constexpr u64 kLeastForWholePages = 8 * kPageSize;

u64 end_of_page(u64 address) { return (address | (kPageSize - 1)) + 1; }

}  // namespace

u64 Guards::find(u64 address, u64 end, u8 bits) const {
  while (address < end) {
    if (pages_[address >> kPageBits] & bits) return address;
    const u64 stop = std::min(end, end_of_page(address));
    for (u64 at = address; at < stop && of_bytes_.was_ever_written(at); at += 8) {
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
    for (u64 at = address; at < stop && !(pages_[at >> kPageBits] & bits); at += 8) {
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
    end = of_bytes_.was_ever_written(end - 1) ? end - 1 : (end - 1) & ~(kPageSize - 1);
  }
  return std::max(first, end);
}

void Guards::change(u64 address, u64 length, u8 kept, u8 added) {
  const bool by_pages = length >= kLeastForWholePages;
  for (const u64 end = address + length; address < end;) {
    const u64 part = std::min(end, end_of_page(address)) - address;
    const bool changed = by_pages && part == kPageSize
                             ? change_page(address >> kPageBits, kept, added)
                             : change_bytes(address, part, kept, added);
    if (changed) kept ? memory_.refresh_permits(address, part) : follow(address, part, added);
    address += part;
  }
}

bool Guards::is_blank(u64 page) const {
  const u64 start = page << kPageBits;
  u64 any = 0;
  if (!of_bytes_.was_ever_written(start)) return true;
  for (u64 at = start; at < start + kPageSize; at += 8) any |= word(at);
  return !any;
}

bool Guards::change_bytes(u64 address, u64 length, u8 kept, u8 added) {
  if (const u8 whole = pages_[address >> kPageBits]) {
    if (((whole & kept) | added) == whole) return false;
    std::memset(of_bytes_.edit(address & ~(kPageSize - 1), kPageSize), whole, kPageSize);
    *of_pages_.edit(address >> kPageBits, 1) = 0;
  }
  if (!kept && (added || of_bytes_.was_ever_written(address))) {
    set_bytes(of_bytes_.edit(address, length), added, length);
    return true;
  }
  // By words. The last may reach into the next page, but leaves it as it is.
  u8* edited = nullptr;
  for (u64 done = 0; done < length; done += 8) {
    const u64 old = word(address + done), within = mask(8 * u32(std::min<u64>(length - done, 8)));
    const u64 difference = (old ^ ((old & kept * kEachByte) | added * kEachByte)) & within;
    if (!difference) continue;
    if (!edited) edited = of_bytes_.edit(address, length);
    const u64 changed = old ^ difference;
    std::memcpy(edited + done, &changed, sizeof changed);
  }
  return edited;
}

bool Guards::change_page(u64 page, u8 kept, u8 added) {
  const u8 old = pages_[page], whole = (old & kept) | added;
  if (!old && !is_blank(page)) {
    if (kept) return change_bytes(page << kPageBits, kPageSize, kept, added);
    std::memset(of_bytes_.edit(page << kPageBits, kPageSize), 0, kPageSize);
  } else if (whole == old) {
    return false;
  }
  *of_pages_.edit(page, 1) = whole;
  return true;
}

}  // namespace wasmtrail
