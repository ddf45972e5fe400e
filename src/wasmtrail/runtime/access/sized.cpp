#include "access/sized.hpp"

#include "access/records.hpp"
#include "exploration/exploration.hpp"

namespace wasmtrail {
namespace {

struct Span {
  u32 base, end;
  SizedObject::Kind kind;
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
  edit<Span>(records_, at) = {object.base, object.end, object.kind};
  records_.write(at + sizeof(Span), object.size);
}

SizedObject SizedObjects::at(u32 index) const {
  const Span& span = view<Span>(records_, entry(index));
  return {span.base, span.end, records_.read(entry(index) + sizeof(Span), 4), span.kind};
}

bool SizedObjects::starts_in(u32 index, SizedObject::Kind kind, u64 first, u64 end) const {
  const Span& span = view<Span>(records_, entry(index));
  return span.kind == kind && first <= span.base && span.base < end;
}

std::optional<SizedObject> SizedObjects::find(SizedObject::Kind kind, u64 first, u64 end) const {
  for (u32 index = count(); index--;) {
    if (starts_in(index, kind, first, end)) return at(index);
  }
  return {};
}

void SizedObjects::remove(SizedObject::Kind kind, u64 first, u64 end) {
  for (u32 index = count(); index--;) {
    if (!starts_in(index, kind, first, end)) continue;
    const u32 last = --edit<u32>(records_, records::kSizedCount);
    if (index != last) records_.copy(entry(index), records_, entry(last), kEntrySize);
  }
}

std::vector<SizedObject> SizedObjects::overlapping(u64 first, u64 end) const {
  std::vector<SizedObject> found;
  for (u32 index = 0; index < count(); ++index) {
    const Span& span = view<Span>(records_, entry(index));
    if (span.base < end && first < span.end) found.push_back(at(index));
  }
  return found;
}

void SizedObjects::settle(const SizedObject& object) {
  // A container's edge lies before that of its block, and needs the guards for longer.
  if (object.kind == SizedObject::BLOCK && find(SizedObject::CONTAINER, object.base, object.end))
    return;
  const u64 least = exploration_.trace.ranges().of(object.size.term).least();
  const u64 end = std::min<u64>(object.base + least, object.end);
  if (end == object.base || !(guards_.at(end - 1) & guard::kEdge)) return;
  exploration_.state.note_effect();  // It may rest on a decision of this step.
  u64 first = end;
  while (first > object.base && guards_.at(first - 1) & guard::kEdge) --first;
  guards_.change(first, end - first, u8(~guard::kEdge), 0);
}

}  // namespace wasmtrail
