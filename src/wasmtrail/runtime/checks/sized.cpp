#include "checks/sized.hpp"

#include "checks/records.hpp"
#include "machine/machine.hpp"

namespace wasmtrail {
namespace {

struct Span {
  u32 first, end, is_on_heap;
};

// An entry is the base, the size, and then the rest.
constexpr u64 kSizeAt = 4, kRestAt = 8, kEntrySize = kRestAt + sizeof(Span);

u64 entry(u32 index) { return records::kSized + index * kEntrySize; }

}  // namespace

u32 SizedObjects::count() const { return view<u32>(records_, records::kSizedCount); }

void SizedObjects::add(const SizedObject& object) {
  const u64 at = entry(count());
  if (at + kEntrySize > records_.size()) throw std::bad_alloc();
  ++edit<u32>(records_, records::kSizedCount);
  records_.write(at, object.base);
  records_.write(at + kSizeAt, object.size);
  edit<Span>(records_, at + kRestAt) = {object.first, object.end, object.is_on_heap};
}

SizedObject SizedObjects::operator[](u32 index) const {
  const u64 at = entry(index);
  const Span& rest = view<Span>(records_, at + kRestAt);
  return {records_.read(at, 4), records_.read(at + kSizeAt, 4), rest.first, rest.end,
          rest.is_on_heap != 0};
}

void SizedObjects::remove(u32 index) {
  const u32 last = --edit<u32>(records_, records::kSizedCount);
  if (index != last) records_.copy(entry(index), records_, entry(last), kEntrySize);
}

std::vector<SizedObject> SizedObjects::overlapping(u64 first, u64 end) const {
  std::vector<SizedObject> found;
  for (u32 index = 0; index < count(); ++index) {
    const Span& rest = view<Span>(records_, entry(index) + kRestAt);
    if (rest.first < end && first < rest.end) found.push_back((*this)[index]);
  }
  return found;
}

std::optional<u32> SizedObjects::index_of_block(u32 base) const {
  for (u32 index = count(); index--;) {
    const bool is_on_heap = view<Span>(records_, entry(index) + kRestAt).is_on_heap;
    if (is_on_heap && view<u32>(records_, entry(index)) == base) return index;
  }
  return {};
}

void SizedObjects::settle(const SizedObject& block) {
  const u64 least = machine_.trace.ranges().of(block.size.term).least();
  const u64 end = std::min<u64>(block.base.bits + least, block.end);
  if (end <= block.first || !(guards_.at(end - 1) & guard::kEdge)) return;
  machine_.note_effect();  // It may rest on a decision of this step.
  u64 first = end;
  while (first > block.first && guards_.at(first - 1) & guard::kEdge) --first;
  guards_.change(first, end - first, u8(~guard::kEdge), 0);
}

}  // namespace wasmtrail
