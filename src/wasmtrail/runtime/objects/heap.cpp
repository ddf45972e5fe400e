// Allocates objects by next fit, starts collections, and records the call stack in exceptions.
#include "objects/heap.hpp"

#include <algorithm>

#include "objects/collector.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kGrowth = 1 << 16;  // The heap's spaces grow in multiples of this many bytes.
constexpr u64 kLeastRoomForSymbolicLength = 64;  // In elements.

// How many elements to make room for. A symbolic count forks once for each power of two.
u64 most_elements(Exploration& exploration, Value count, u64 limit) {
  const auto exceeds = [&](u64 bound) {
    return exploration.terms.apply(Op::LT_U, 1, number(32, bound), count);
  };
  exploration.trap_if(exceeds(limit), Trap::ALLOCATION_LIMIT);
  count = exploration.terms.without_bounds(count);
  if (!count.term) return count.bits;
  const u64 greatest = std::min(exploration.trace.ranges().of(count.term).greatest(), limit);
  u64 most = kLeastRoomForSymbolicLength;
  while (most < greatest && exploration.decide(exceeds(most))) most *= 2;
  return std::min(most, greatest);
}

// The address of the next hole that is large enough, or else the top of the heap.
u32 find_room(const Space& headers, const Control& control, u64 size) {
  u32 at = control.cursor;
  while (at < control.top) {
    const auto header = fetch<Header>(headers, at);
    if (!header.descriptor && header.size >= size) break;
    at += header.size;
  }
  return at;
}

u32 allocate(Exploration& exploration, Space& headers, u32 descriptor, Value count) {
  auto control = fetch<Control>(headers, 0);
  Space& objects = exploration.state.spaces[control.objects];
  const auto type = fetch<Descriptor>(exploration.state.spaces[control.descriptors], descriptor);
  u64 size = type.size;
  if (const u64 each = type.element_size) {
    size += each * most_elements(exploration, count, (kFirstI31 - kFirstObject) / 2 / each);
  }
  size = std::max<u64>((size + kGranule - 1) / kGranule * kGranule, kGranule);

  const u32 object = find_room(headers, control, size);
  const u64 end = object + size;
  if (end > kFirstI31) exploration.trap_if(number(1, 1), Trap::ALLOCATION_LIMIT);
  exploration.state.note_effect();
  if (object == control.top) {
    control.top = u32(end);
    for (Space* space : {&objects, &headers}) {
      if (end > space->size()) space->resize((end + kGrowth - 1) / kGrowth * kGrowth);
    }
  } else if (const u32 left = fetch<Header>(headers, object).size - u32(size)) {
    put(headers, end, Header{0, left});
  }
  put(headers, object, Header{descriptor, u32(size)});
  objects.fill(object, number(8, 0), size);
  exploration.run.spend_fuel(size / kGranule);
  control.cursor = u32(end);
  control.allowance -= std::min(control.allowance, u32(size));
  put(headers, 0, control);
  return object;
}

void collect_if_due(Exploration& exploration, Space& headers) {
  auto control = fetch<Control>(headers, 0);
  if (control.allowance) return;
  exploration.state.note_effect();
  collect(exploration, headers, control);
  put(headers, 0, control);
}

void record_calls(Exploration& exploration, const Space& headers, u32 exception) {
  u32 words[1 + 2 * kMostCallsRecorded], count = 0;
  exploration.state.stack.for_each_frame([&](const Frame& frame) {
    words[1 + 2 * count] = frame.function->id;
    words[2 + 2 * count] = frame.point;
    return ++count < kMostCallsRecorded;
  });
  words[0] = count;
  exploration.run.thrown_at = exploration.state.calls();
  exploration.state.note_effect();
  exploration.state.spaces[fetch<Control>(headers, 0).objects].write(
      exception, reinterpret_cast<const u8*>(words), (1 + 2 * count) * sizeof(u32));
}

}  // namespace

u32 serve_heap(Exploration& exploration, Space& headers, HeapService service, Value first,
               Value second) {
  switch (service) {
    case HeapService::ALLOCATE:
      return allocate(exploration, headers, u32(first.bits), second);
    case HeapService::COLLECT:
      collect_if_due(exploration, headers);
      break;
    case HeapService::RECORD_CALLS:
      record_calls(exploration, headers, u32(first.bits));
      break;
  }
  return 0;
}

}  // namespace wasmtrail
