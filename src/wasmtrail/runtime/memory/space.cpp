#include "memory/space.hpp"

#include <algorithm>

#include "memory/journal.hpp"

namespace wasmtrail {
namespace {

// A 32-bit address plus a 32-bit offset, and a little more for the high half of a vector.
constexpr u64 kAddressable = (u64{1} << 33) + kPageSize;
// How far past its address an access may reach.
constexpr u64 kReach = sizeof(u64) - 1;
// The page may have permits, and is on the list to clear.
constexpr u8 kListed = 1, kForReading = 2, kForWriting = 4;
// By how many bytes in a row may be accessed.
constexpr u8 kPermitsForRun[] = {0, 1, 3, 3, 7, 7, 7, 7, 15};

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
      terms_(terms),
      journal_(journal),
      size_(size),
      bytes_(capacity + 2 * kPageSize),
      shadow_(capacity + 2 * kPageSize),
      flags_(capacity / kPageSize + 2),
      ordinals_(capacity / kPageSize + 2),
      permits_(kAddressable),
      grants_(capacity / kPageSize + 2) {}

void Space::resize(u64 size) {
  if (size < size_) revoke_permits();
  size_ = size;
  if (guards) guards->resize(size);
}

bool Space::has_flag(u64 address, u64 length, Flag flag) const {
  if (!length) return false;
  const u8* first = &flags_[address >> kPageBits];
  const u8* last = &flags_[(address + length - 1) >> kPageBits];
  return std::any_of(first, last + 1, [&](u8 flags) { return flags & flag; });
}

bool Space::is_concrete(u64 address, u64 length) const {
  bool concrete = true;
  for_each_page(address, length, [&](u64 start, u64 part) {
    if (flags_[start >> kPageBits] & SYMBOLIC) concrete &= all_zero(&shadow_[start], part);
  });
  return concrete;
}

bool Space::is_unguarded(u64 address, u32 length) const {
  return !(any_flags(address, length) & GUARDED) ||
         (all_zero(&guards->bytes_[address], length) && guards->is_concrete(address, length));
}

Value Space::read(u64 address, u32 length) const {
  const auto concrete = [&](u32 from, u32 count) {
    u64 bits;
    std::memcpy(&bits, &bytes_[address + from], sizeof bits);
    return number(8 * count, bits);
  };
  if (!(any_flags(address, length) & SYMBOLIC)) return concrete(0, length);

  // Takes the longest runs of one term's bytes, so a stored word comes back as the same term.
  Value whole;
  for (u32 from = 0, count; from < length; from += count) {
    const u32* shadow = &shadow_[address + from];
    const auto continues = [&](u32 at) {
      return *shadow ? shadow[at] == *shadow + at && *shadow % 8 + at < 8 : !shadow[at];
    };
    for (count = 1; from + count < length && continues(count);) ++count;
    Value part = *shadow ? Value{0, *shadow / 8, terms_[*shadow / 8].width} : concrete(from, count);
    if (part.width != 8 * count) {
      part = terms_.apply(Op::EXTRACT, 8 * count, part, number(8, *shadow % 8 * 8));
    }
    whole = from ? terms_.apply(Op::CONCAT, whole.width + part.width, part, whole) : part;
  }
  return whole;
}

void Space::write(u64 address, Value value) {
  const u32 length = value.width / 8;
  if (!value.term) return write(address, reinterpret_cast<const u8*>(&value.bits), length);
  for (const u64 page : {address >> kPageBits, (address + length - 1) >> kPageBits}) {
    make_dirty(page);
    flags_[page] |= SYMBOLIC;
  }
  withdraw(address, length);
  for (u32 at = 0; at < length; ++at) shadow_[address + at] = value.term * 8 + at;
  end_write(address, length);
}

void Space::write(u64 address, const u8* data, u64 length) {
  begin_write(address, length);
  if (length) std::memcpy(&bytes_[address], data, length);
  end_write(address, length);
}

void Space::fill(u64 address, Value byte, u64 length) {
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
    end_write(start, part);
  });
}

void Space::copy(u64 address, const Space& source, u64 from, u64 length) {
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
  end_write(address, length);
}

void Space::begin_write(u64 address, u64 length) {
  for_each_page(address, length, [&](u64 start, u64 part) {
    make_dirty(start >> kPageBits);
    if (flags_[start >> kPageBits] & SYMBOLIC) std::fill_n(&shadow_[start], part, 0);
  });
}

void Space::end_write(u64 address, u64 length) {
  if (!guarded) return;
  for_each_page(address, length, [&](u64 start, u64) {
    const u64 page = start >> kPageBits;
    if (flags_[page] & SYMBOLIC || !all_zero(&bytes_[page << kPageBits], kPageSize)) {
      guarded->flags_[page] |= GUARDED;
    } else {
      guarded->flags_[page] &= ~GUARDED;
    }
    guarded->revoke_permits_covering(page);
  });
}

void Space::make_dirty(u64 page) {
  if (flags_[page] & DIRTY) return;
  flags_[page] |= DIRTY;
  journal_.note_dirty(*this, u32(page));
}

void Space::make_symbolic(u64 page) {
  flags_[page] |= SYMBOLIC;
  revoke_permits_covering(page);
}

bool Space::admit(u64 address, u32 length, bool writes) {
  if (address + length > size_ || !is_unguarded(address, length)) return false;
  if (!writes && !is_concrete(address, length)) return false;
  if (writes) begin_write(address, length);
  const u64 page = address >> kPageBits;
  const u8 wanted = writes ? kForWriting : kForReading;
  if (grants_[page] & wanted) {
    grant(address, address + 1);
    return true;
  }
  if (!grants_[page]) permitted_.push_back(u32(page));
  grants_[page] |= kListed | kForReading | wanted;
  u64 first = page << kPageBits;
  const u64 end = first + kPageSize;
  if (end <= size_ && !(flags_[page] & (SYMBOLIC | GUARDED))) {
    std::memset(&permits_[first], flags_[page] & DIRTY ? kReading | kWriting : kReading, kPageSize);
    first = end - kReach;
  }
  grant(first, end);
  return true;
}

// Writing also needs the page to be dirty already.
void Space::grant(u64 first, u64 end) {
  u32 readable = 0, writable = 0;
  for (u64 at = end + kReach; at-- > first;) {
    const u8 flags = flags_[at >> kPageBits];
    const bool is_bare = at < size_ && !(flags & SYMBOLIC && shadow_[at]) &&
                         !(flags & GUARDED && (guards->bytes_[at] || guards->shadow_[at]));
    readable = is_bare ? std::min(readable + 1, 8u) : 0;
    writable = is_bare && flags & DIRTY ? std::min(writable + 1, 8u) : 0;
    if (at < end) permits_[at] = u8(kPermitsForRun[readable] | kPermitsForRun[writable] << 4);
  }
}

void Space::withdraw(u64 address, u64 length) {
  const u64 first = address - std::min(address, kReach), end = address + length;
  if (grants_[first >> kPageBits] || grants_[(end - 1) >> kPageBits]) {
    std::memset(&permits_[first], 0, end - first);
  }
}

void Space::revoke_permits_covering(u64 page) {
  withdraw(page << kPageBits, kPageSize);
  grants_[page] &= kListed;
}

void Space::revoke_permits() {
  for (const u64 page : permitted_) {
    std::memset(&permits_[page << kPageBits], 0, kPageSize);
    grants_[page] = 0;
  }
  permitted_.clear();
}

}  // namespace wasmtrail
