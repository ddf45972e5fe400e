// Reads, writes and copies the bytes and shadows of a space, and maintains its access cache.
#include "memory/space.hpp"

#include <algorithm>

#include "memory/guards.hpp"
#include "memory/journal.hpp"
#include "memory/wide/gather.hpp"

namespace wasmtrail {
namespace {

// The bytes that an access cache spans: a 32-bit address plus a 32-bit offset, and a little more
// for the high half of a vector.
constexpr u64 kAddressable = (u64{1} << 33) + kPageSize;

template <class Element>
bool all_zero(const Element* first, u64 count) {
  return std::all_of(first, first + count, [](Element element) { return !element; });
}

// Calls `visit(address, length)` on the part of a range that lies in each page.
template <class Visit>
void for_each_page(u64 address, u64 length, Visit visit) {
  while (length) {
    const u64 part = std::min(length, kPageSize - address % kPageSize);
    visit(address, part);
    address += part;
    length -= part;
  }
}

}  // namespace

Space::Space(Terms& terms, Journal& journal, u64 size, u64 capacity, Trap out_of_bounds)
    : capacity(capacity),
      out_of_bounds(out_of_bounds),
      overlays(terms, *this),
      terms_(terms),
      journal_(journal),
      size_(size),
      bytes_(capacity + 2 * kPageSize),
      shadow_(capacity + 2 * kPageSize),
      flags_(capacity / kPageSize + 2),
      ordinals_(capacity / kPageSize + 2),
      access_cache_(kAddressable),
      cached_kinds_(capacity / kPageSize + 8) {}

void Space::resize(u64 size) {
  if (size < size_) {
    for (const u64 page : cached_pages_) {
      if ((page + 1) << kPageBits > size) flush_access_cache_for(page);
    }
    invalidate(size, 1);
  }
  size_ = size;
}

bool Space::is_concrete(u64 address, u64 length) const {
  bool concrete = true;
  for_each_page(address, length, [&](u64 start, u64 part) {
    if (flags_[start >> kPageBits] & SYMBOLIC) concrete &= all_zero(&shadow_[start], part);
  });
  return concrete;
}

bool Space::has_uninitialised(u64 address, u64 length) const {
  const u64 end = address + length;
  return guards && guards->tracks_writes && guards->find(address, end, guard::kUninitialised) < end;
}

Value Space::read_uninitialised(u64 address, u32 length) const {
  Value whole;
  for (u64 at = address, end = address + length, stop; at < end; at = stop) {
    Value part;
    if (guards->at(at) & guard::kUninitialised) {
      stop = guards->find_without(at, std::min(end, (at | 7) + 1), guard::kUninitialised);
      const Value word = terms_.value_of(terms_.variable(u32(kFirstUninitialised + at / 8), 64));
      part = terms_.apply(Op::EXTRACT, 8 * u32(stop - at), word, number(8, at % 8 * 8));
    } else {
      stop = guards->find(at, end, guard::kUninitialised);
      part = read(at, u32(stop - at));
    }
    whole = at > address ? terms_.apply(Op::CONCAT, whole.width + part.width, part, whole) : part;
  }
  return whole;
}

u64 Space::end_of_content(u64 first, u64 end) const {
  while (end > first) {
    const u64 start = std::max(first, (end - 1) & ~(kPageSize - 1));
    if (has_uninitialised(start, end - start)) break;
    if (was_ever_written(start) &&
        !(all_zero(&bytes_[start], end - start) && is_concrete(start, end - start)))
      break;
    end = start;
  }
  return end;
}

Value Space::read(u64 address, u32 length) const {
  if (has_uninitialised(address, length)) return read_uninitialised(address, length);
  if (!(any_flags(address, length) & SYMBOLIC)) {
    u64 bits;
    std::memcpy(&bits, &bytes_[address], sizeof bits);
    return number(8 * length, bits);
  }
  if (overlays.empty() || !has_marker(terms_, window(address), length))
    return assemble(terms_, window(address), length);
  return gather(terms_, *this, number(32, address), {address, 0, 1}, length);
}

void Space::write(u64 address, Value value) {
  const u32 length = value.width / 8;
  if (!value.term) return write(address, reinterpret_cast<const u8*>(&value.bits), length);
  for (const u64 page : {address >> kPageBits, (address + length - 1) >> kPageBits}) {
    make_dirty(page);
    flags_[page] |= SYMBOLIC;
  }
  note_written(address, length);
  invalidate(address, length);
  for (u32 at = 0; at < length; ++at) shadow_[address + at] = value.term * 8 + at;
}

void Space::write(u64 address, const u8* data, u64 length) {
  begin_write(address, length);
  if (length) std::memcpy(&bytes_[address], data, length);
}

void Space::fill(u64 address, Value byte, u64 length) {
  note_written(address, length);
  for_each_page(address, length, [&](u64 start, u64 part) {
    const bool never_written = !ordinals_[start >> kPageBits];
    if (never_written && !byte.term && !byte.bits) return;
    begin_write(start, part);
    if (byte.term) {
      make_symbolic(start >> kPageBits);
      std::fill_n(&shadow_[start], part, byte.term * 8);
    } else {
      std::memset(&bytes_[start], int(byte.bits), part);
    }
  });
}

// Copies a range that holds overlay markers, which are only valid at their own address and so
// cannot be moved. Returns false, with nothing done, if the range has none.
bool Space::copy_through_overlays(u64 address, Space& source, u64 from, u64 length) {
  if (source.overlays.empty() || source.is_concrete(from, length) ||
      !has_marker(terms_, source.window(from), length))
    return false;
  Overlay copied{Overlay::Kind::COPY,
                 {number(32, address), address, address},
                 number(32, length),
                 {},
                 {number(32, from), from, from},
                 source.overlays.capture(from, from + length)};
  fill(address, number(8, 0), length);
  if (length > kPageSize && overlays.add(copied, address, address + length)) return true;
  for (u64 at = 0, size; at < length; at += size) {
    size = length - at >= 4 ? 4 : 1;
    write(address + at, read_image(terms_, copied.source, from + at, u32(size)));
  }
  return true;
}

void Space::copy(u64 address, Space& source, u64 from, u64 length) {
  if (copy_through_overlays(address, source, from, length)) return;
  if (source.has_uninitialised(from, length))
    return copy_uninitialised(address, source, from, length);
  copy_plainly(address, source, from, length);
}

// Copies a range with uninitialised bytes. A short copy writes them as terms, which record where
// they came from. A long one only marks their new place as uninitialised.
void Space::copy_uninitialised(u64 address, const Space& source, u64 from, u64 length) {
  if (length <= kPageSize || !guards) {
    std::vector<Value> words;
    for (u64 at = 0; at < length; at += 8) {
      words.push_back(source.read(from + at, u32(std::min<u64>(length - at, 8))));
    }
    for (size_t index = 0; index < words.size(); ++index) write(address + 8 * index, words[index]);
    return;
  }
  std::vector<std::pair<u64, u64>> runs;
  for (u64 at = from, end = from + length;
       (at = source.guards->find(at, end, guard::kUninitialised)) < end;) {
    const u64 stop = source.guards->find_without(at, end, guard::kUninitialised);
    runs.emplace_back(at - from, stop - at);
    at = stop;
  }
  copy_plainly(address, source, from, length);
  for (const auto& [offset, size] : runs)
    guards->change(address + offset, size, 0xff, guard::kUninitialised);
}

void Space::copy_plainly(u64 address, const Space& source, u64 from, u64 length) {
  note_written(address, length);
  if (source.is_concrete(from, length)) {
    begin_write(address, length);
  } else {
    for_each_page(address, length, [&](u64 start, u64) {
      make_dirty(start >> kPageBits);
      make_symbolic(start >> kPageBits);
    });
    std::memmove(&shadow_[address], &source.shadow_[from], length * sizeof(u32));
  }
  std::memmove(&bytes_[address], &source.bytes_[from], length);
}

void Space::note_written(u64 address, u64 length) {
  if (has_uninitialised(address, length))
    guards->change(address, length, u8(~guard::kUninitialised), 0);
}

void Space::begin_write(u64 address, u64 length) {
  note_written(address, length);
  for_each_page(address, length, [&](u64 start, u64 part) {
    make_dirty(start >> kPageBits);
    if (flags_[start >> kPageBits] & SYMBOLIC) std::fill_n(&shadow_[start], part, 0);
  });
}

void Space::make_dirty(u64 page) {
  if (flags_[page] & DIRTY) return;
  flags_[page] |= DIRTY;
  journal_.note_dirty(*this, u32(page));
}

void Space::make_dirty(u64 address, u64 length) {
  make_dirty(address >> kPageBits);
  make_dirty((address + length - 1) >> kPageBits);
}

void Space::make_symbolic(u64 page) {
  flags_[page] |= SYMBOLIC;
  flush_access_cache_for(page);
}

bool Space::admit(u64 address, u32 length, bool writes) {
  if (address + length > size_) return false;
  const u8 stops = writes ? guard::kStopsWriting & ~guard::kUninitialised : guard::kStopsReading;
  if (guards && guards->touches(address, length, stops)) return false;
  if (!writes && !is_concrete(address, length)) return false;
  // Leaves the store to baseline code, which checks the memory limit first.
  if (writes && journal_.has_grown() && !was_ever_written(address)) return false;
  if (writes) begin_write(address, length);
  const u64 page = address >> kPageBits;
  const u8 wanted = writes ? kForWriting : kForReading;
  if (cached_kinds_[page] & wanted) {
    fill_access_cache(address, address + 1);
    return true;
  }
  if (!cached_kinds_[page]) cached_pages_.push_back(u32(page));
  cached_kinds_[page] |= kListed | kForReading | wanted;
  fill_access_cache(page << kPageBits, (page + 1) << kPageBits);
  return true;
}

// For each of eight aligned bytes: `kReading` if that byte alone may be read without a check, and
// `kWriting` if it may be written so. Writing also needs the page to be dirty already.
inline u64 Space::allowed(u64 address) const {
  if (address >= size_) return 0;
  const u8 flags = flags_[address >> kPageBits];
  u64 bits = ~u64{0};
  if (const u64 word = guards ? guards->word_at(address) : 0) {
    bits = bytes_without(word, guard::kStopsReading) * kReading |
           bytes_without(word, guard::kStopsWriting) * kWriting;
  }
  if (!(flags & DIRTY)) bits &= kReading * kEachByte;
  for (u32 at = 0; flags & SYMBOLIC && at < 8; ++at) {
    if (shadow_[address + at]) bits &= ~(u64{0xff} << 8 * at);
  }
  return size_ - address < 8 ? bits & mask(8 * u32(size_ - address)) : bits;
}

// Computes the cache bits of a range, a word at a time from the top. An access of 2n bytes is
// allowed where both its halves are.
void Space::fill_access_cache(u64 first, u64 end) {
  u64 ones_above = 0, twos_above = 0, fours_above = 0;
  const u64 top = (end + 7) & ~u64{7};
  for (u64 at = top + 8; at > first;) {
    at -= 8;
    const u64 ones = allowed(at);
    const u64 twos = ones & (ones >> 8 | ones_above << 56 | 0x11 * kEachByte);
    const u64 fours = twos & (twos >> 16 | twos_above << 48 | 0x33 * kEachByte);
    const u64 eights = fours & (fours >> 32 | fours_above << 32 | 0x77 * kEachByte);
    if (at < top) std::memcpy(&access_cache_[at], &eights, sizeof eights);
    ones_above = ones, twos_above = twos, fours_above = fours;
  }
}

// Recomputes a range of at most two pages, skipping a page that is not in `cached_pages_`.
void Space::refill_access_cache(u64 first, u64 end) {
  const u64 border = (end - 1) & ~(kPageSize - 1);
  if (!cached_kinds_[first >> kPageBits]) first = border;
  fill_access_cache(first, cached_kinds_[border >> kPageBits] ? end : border);
}

void Space::invalidate(u64 address, u64 length) {
  const u64 first = address - std::min(address, kReach), end = address + length;
  if (cached_kinds_[first >> kPageBits] || cached_kinds_[(end - 1) >> kPageBits]) {
    std::memset(&access_cache_[first], 0, end - first);
  }
}

void Space::flush_access_cache_for(u64 page) {
  invalidate(page << kPageBits, kPageSize);
  cached_kinds_[page] &= kListed;
}

void Space::flush_access_cache() {
  for (const u64 page : cached_pages_) {
    std::memset(&access_cache_[page << kPageBits], 0, kPageSize);
    cached_kinds_[page] = 0;
  }
  cached_pages_.clear();
}

}  // namespace wasmtrail
