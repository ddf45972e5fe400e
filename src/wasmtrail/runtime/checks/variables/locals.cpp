#include "checks/variables/locals.hpp"

#include <algorithm>
#include <utility>

#include "access/candidates.hpp"
#include "exploration/exploration.hpp"

namespace wasmtrail {
namespace {

// A function writes the first three words of its frame on entry, and the first again as it returns.
constexpr u64 kAlwaysOpen = 4, kHeaderSize = 12;
// The red zones around a frame, in bytes.
constexpr u64 kZoneBefore = 32, kLeastZoneAfter = 96;
// How many of a function's frames must be idle before one is reused. With two, a pointer from one
// call is still stale during the next.
constexpr u32 kFramesAtRest = 2;
// The most bytes of frames in use. Deeper calls use the stack, which must still be able to run out.
constexpr u32 kMostLiveBytes = 512 << 10;
constexpr u64 kArrayZone = 32;  // The red zone at each end of an array from `alloca`, in bytes.

// In a frame, this bit tells a variable that is out of scope from a red zone.
constexpr u8 kOnlyOutOfScope = guard::kOutOfScope & ~guard::kStackZone;
static_assert(kOnlyOutOfScope && !(guard::kOutOfScope & guard::kStackZone));

}  // namespace

void Locals::give_room(u32 start, u32 size) {
  if (totals().room || u64{start} + size > memory_.size()) return;
  changed_totals().room = start;
  changed_totals().room_size = size;
  guards_.set(start, size, guard::kStackZone);
}

u32 Locals::enter(u32 function, u32 size) {
  if (totals().live_bytes + u64{size} > kMostLiveBytes) return 0;
  Queue& resting = queue(function);
  u32 frame = resting.head;
  if (resting.count < kFramesAtRest || link(frame).size != size) {
    frame = make_frame(function, size);
  } else {
    const Link& used = link(frame);
    resting.head = used.next;
    --resting.count;
    const u64 end = u64{frame} + size;
    for (u64 at = frame;
         used.needs_opening && (at = guards_.find(at, end, kOnlyOutOfScope)) < end;) {
      const u64 stop = guards_.find(at, end, guard::kStackZone);
      guards_.set(at, stop - at, fresh());
      at = stop;
    }
    guards_.set(frame, kHeaderSize, 0);
  }
  if (!frame) return 0;
  Link& entered = link(frame);
  entered.next = std::exchange(changed_totals().newest, frame);
  entered.stack_pointer = u32(guarded_.least_stack_pointer());
  entered.in_flight = totals().in_flight;
  changed_totals().live_bytes += size;
  return frame;
}

u32 Locals::make_frame(u32 function, u32 size) {
  // No variable needs more alignment than half its frame.
  const u64 alignment = std::clamp<u64>(u64{1} << bit_length(size) >> 1, kZoneBefore, 1 << 12);
  const u64 frame = aligned(totals().room + totals().room_used + kZoneBefore, alignment);
  const u64 end = aligned(frame + size + std::max<u64>(kLeastZoneAfter, size / 2), kPageSize);
  if (size < kHeaderSize || end > u64{totals().room} + totals().room_size) return 0;
  changed_totals().room_used = u32(end - totals().room);
  link(u32(frame)) = {0, function, size, false, 0, 0};
  guards_.set(frame, size, fresh());
  return u32(frame);
}

void Locals::leave(u32 frame) {
  if (!is_in_room(frame - sizeof(Link))) return;
  // The compiler also calls this after each cleanup, though the function may go on to catch.
  if (link(frame).in_flight < totals().in_flight) return;
  u32 newer = 0, at = totals().newest;
  for (; at && at != frame; at = link(at).next) ++newer;
  if (!at) return;
  for (++newer; newer; --newer) retire_newest();
}

void Locals::retire_newest() {
  const u32 frame = totals().newest;
  Link& left = link(frame);
  changed_totals().newest = left.next;
  const u64 end = u64{frame} + left.size;
  for (u64 at = frame + kHeaderSize;
       (at = guards_.find_without(at, end, guard::kForbidden)) < end;) {
    const u64 stop = guards_.find(at, end, guard::kForbidden);
    guards_.set(at, stop - at, guard::kOutOfScope);
    left.needs_opening = true;
    at = stop;
  }
  changed_totals().live_bytes -= left.size;
  Queue& resting = queue(left.function);
  (resting.count++ ? link(resting.tail).next : resting.head) = frame;
  resting.tail = frame;
}

void Locals::guard_zone(u64 address, u64 length) {
  const bool is_as_it_was = is_in_room(address) && guards_.at(address) == guard::kStackZone;
  if (!is_as_it_was) set(address, length, guard::kStackZone);
}

void Locals::guard_header(u64 frame, u64 length) {
  if (length > kAlwaysOpen) set(frame + kAlwaysOpen, length - kAlwaysOpen, guard::kStackZone);
}

void Locals::close(u64 address, u64 length) { set(address, length, guard::kOutOfScope); }

void Locals::open(u64 address, u64 length) {
  if (address >= memory_.size()) return;
  if (guards_.at(address) == guard::kOutOfScope) return set(address, length, fresh());
  if (!is_in_room(address)) set(address, length, 0);
}

void Locals::set(u64 address, u64 length, u8 guard) {
  if (address + length > memory_.size()) return;
  if (!is_in_room(address)) {
    guarded_.follow_stack();
    Totals& stack = changed_totals();
    stack.lowest = u32(stack.highest ? std::min<u64>(stack.lowest, address) : address);
    stack.highest = u32(std::max<u64>(stack.highest, address + length));
  }
  guards_.set(address, length, guard);
}

// The array's room is rounded up to a multiple of `kArrayZone`, and its address depends on that.
void Locals::add_array(Value address, Value size) {
  Terms& terms = exploration_.terms;
  size = exploration_.use(size);
  const Value rounded = terms.apply(Op::ADD, 32, size, number(32, kArrayZone - 1));
  const Value steps = terms.apply(Op::SHR_U, 32, rounded, number(32, trailing_zeros(kArrayZone)));
  const u64 room = pick(exploration_, steps) * kArrayZone, base = pick(exploration_, address);
  if (base < kArrayZone || base + room + kArrayZone > memory_.size()) return;
  u64 least = size.bits, greatest = size.bits;
  if (size.term) {
    const Interval range = exploration_.trace.ranges().of(size.term);
    least = std::max(range.least(), room - std::min(room, kArrayZone - 1));
    greatest = range.greatest();
  }
  greatest = std::min(greatest, room), least = std::min(least, greatest);
  exploration_.state.note_effect();
  set(base - kArrayZone, kArrayZone, guard::kStackZone);
  set(base, least, fresh());
  set(base + least, greatest - least, fresh() | guard::kEdge);
  set(base + greatest, room + kArrayZone - greatest, guard::kStackZone);
  if (least < greatest) sized_.add({u32(base), u32(base + greatest), size, SizedObject::LOCAL});
  if (keeps_arrays) arrays.push_back({u32(base), size, call_stacks_.note()});
}

void Locals::drop_arrays(u64 first, u64 end) {
  if (first >= end) return;
  set(first, end - first, 0);
  sized_.remove(SizedObject::LOCAL, first, end);
  while (!arrays.empty() && first <= arrays.back().base && arrays.back().base < end) {
    arrays.pop_back();
  }
}

void Locals::begin_throw() {
  ++changed_totals().in_flight;
  drop_arrays(totals().lowest, totals().highest);
}

void Locals::end_throw() {
  changed_totals().in_flight -= totals().in_flight > 0;
  land();
}

void Locals::land() {
  const u64 pointer = guarded_.least_stack_pointer(), highest = totals().highest;
  drop_arrays(totals().lowest, pointer ? std::min(pointer, highest) : highest);
  while (totals().newest && link(totals().newest).stack_pointer < pointer) retire_newest();
}

}  // namespace wasmtrail
