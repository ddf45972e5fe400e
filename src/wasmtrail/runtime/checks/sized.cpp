#include "checks/sized.hpp"

#include "checks/records.hpp"
#include "machine/machine.hpp"

namespace wasmtrail {
namespace {

struct Span {
  u32 base, end, is_on_heap;
};

// An entry is a span and then the size.
constexpr u64 kEntrySize = sizeof(Span) + 4;

u64 entry(u32 index) { return records::kSized + index * kEntrySize; }

}  // namespace

u32 SizedObjects::count() const { return view<u32>(records_, records::kSizedCount); }

void SizedObjects::add(const SizedObject& object) {
  const u64 at = entry(count());
  if (at + kEntrySize > records_.size()) throw std::bad_alloc();
  ++edit<u32>(records_, records::kSizedCount);
  edit<Span>(records_, at) = {object.base, object.end, object.is_on_heap};
  records_.write(at + sizeof(Span), object.size);
}

SizedObject SizedObjects::operator[](u32 index) const {
  const Span& span = view<Span>(records_, entry(index));
  return {span.base, span.end, records_.read(entry(index) + sizeof(Span), 4), span.is_on_heap != 0};
}

void SizedObjects::remove(u32 index) {
  const u32 last = --edit<u32>(records_, records::kSizedCount);
  if (index != last) records_.copy(entry(index), records_, entry(last), kEntrySize);
}

std::vector<SizedObject> SizedObjects::overlapping(u64 first, u64 end) const {
  std::vector<SizedObject> found;
  for (u32 index = 0; index < count(); ++index) {
    const Span& span = view<Span>(records_, entry(index));
    if (span.base < end && first < span.end) found.push_back((*this)[index]);
  }
  return found;
}

std::optional<u32> SizedObjects::index_of_block(u32 base) const {
  for (u32 index = count(); index--;) {
    if (view<Span>(records_, entry(index)).base == base) return index;
  }
  return {};
}

void SizedObjects::settle(const SizedObject& object) {
  const u64 least = machine_.trace.ranges().of(object.size.term).least();
  const u64 end = std::min<u64>(object.base + least, object.end);
  if (end == object.base || !(guards_.at(end - 1) & guard::kEdge)) return;
  machine_.note_effect();  // It may rest on a decision of this step.
  u64 first = end;
  while (first > object.base && guards_.at(first - 1) & guard::kEdge) --first;
  guards_.change(first, end - first, u8(~guard::kEdge), 0);
}

}  // namespace wasmtrail
