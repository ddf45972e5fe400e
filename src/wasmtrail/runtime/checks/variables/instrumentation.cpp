// The natives that code compiled for AddressSanitizer calls. Such code names a granule of eight
// bytes by its shadow byte, whose address is an eighth of the granule's.
#include "access/candidates.hpp"
#include "checks/sanitizer.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kGranule = 8;

struct GlobalDescription {
  u32 start, size, size_with_zone, rest[5];
};

// The arguments of a call, as numbers.
template <int count>
struct Numbers {
  Numbers(Sanitizer& s, const Value* given) {
    for (int at = 0; at < count; ++at) {
      values[at] = given[at].term ? pick(s.exploration, given[at]) : given[at].bits;
    }
    s.exploration.state.note_effect();
  }
  u64 operator[](int at) const { return values[at]; }

  u64 values[count];
};

bool fits(Sanitizer& s, u64 address, u64 length) { return address + length <= s.memory.size(); }

template <void (Locals::*change)(u64, u64), u64 unit>
void change_locals(Sanitizer& s, Value* slots) {
  const Numbers<2> given(s, slots);
  (s.locals.*change)(given[0] * unit, given[1] * unit);
}

// Opens a granule of which only the first `bytes` belong to a variable.
template <u64 bytes>
void open_partly(Sanitizer& s, Value* slots) {
  const u64 address = Numbers<1>(s, slots)[0] * kGranule;
  s.locals.open(address, bytes);
  s.locals.guard_zone(address + bytes, kGranule - bytes);
}

u32 caller(const State& state) {
  const Frame* frame = state.stack.top;
  if (!frame) return state.interpreted_calls.at(1).function;
  if (!frame->caller) return frame->function->id;
  return (frame->caller_image ? frame->caller_image->header : *frame->caller).function->id;
}

void enter_frame(Sanitizer& s, Value* slots) {
  slots[0] = number(32, s.locals.enter(caller(s.exploration.state), u32(Numbers<1>(s, slots)[0])));
}

void leave_frame(Sanitizer& s, Value* slots) { s.locals.leave(u32(Numbers<1>(s, slots)[0])); }

void frame_room(Sanitizer& s, Value* slots) {
  const Numbers<2> given(s, slots);
  s.locals.give_room(u32(given[0]), u32(given[1]));
}

void add_array(Sanitizer& s, Value* slots) { s.locals.add_array(slots[0], slots[1]); }

void drop_arrays(Sanitizer& s, Value* slots) {
  const Numbers<2> given(s, slots);
  if (given[0]) s.locals.drop_arrays(given[0], given[1]);
}

template <void (Locals::*follow)()>
void unwind(Sanitizer& s, Value*) {
  s.exploration.state.note_effect();
  (s.locals.*follow)();
}

void register_globals(Sanitizer& s, Value* slots) {
  const Numbers<2> given(s, slots);
  const u64 table = given[0], length = given[1] * sizeof(GlobalDescription);
  if (!fits(s, table, length) || table % alignof(GlobalDescription)) return;
  for (u64 at = table; at < table + length; at += sizeof(GlobalDescription)) {
    const auto& global = view<GlobalDescription>(s.memory, at);
    if (global.size > global.size_with_zone || !fits(s, global.start, global.size_with_zone))
      return;
    s.guards.set(global.start + global.size, global.size_with_zone - global.size,
                 guard::kGlobalZone);
    s.global_descriptions.insert(u32(at));
  }
  // The next file's first variable has no other red zone before it.
  s.guards.set(table, length, guard::kGlobalZone);
}

// Sets why a range is forbidden, at the program's request. The guards' other bits stay as they are.
void mark(Sanitizer& s, u64 first, u64 end, u8 kind) {
  if (first < end && fits(s, end, 0))
    s.guards.change(first, end - first, u8(~guard::kForbidden), kind);
}

template <u8 kind>
void mark_range(Sanitizer& s, Value* slots) {
  const Numbers<2> given(s, slots);
  mark(s, given[0], given[0] + given[1], kind);
}

// Guards the cookie: the count that `new[]` keeps before the elements.
void guard_cookie(Sanitizer& s, Value* slots) {
  const u64 address = Numbers<1>(s, slots)[0];
  if (s.heap.block_near(address)) mark(s, address, address + 4, guard::kHeapZone);
}

void load_cookie(Sanitizer& s, Value* slots) {
  const u64 address = Numbers<1>(s, slots)[0];
  // A freed array has a count of zero, so that no destructor runs and the second `free` is reached.
  const bool is_there = fits(s, address, 4) && s.guards.at(address) != guard::kFreed;
  slots[0] = is_there ? s.memory.read(address, 4) : number(32, 0);
  if (is_there && s.heap.block_near(address)) mark(s, address, address + 4, 0);
}

// Guards the spare capacity of a vector whose length depends on the input. Its elements end at
// `elements_end`, and its block at `end` at the latest.
void guard_sized_container(Sanitizer& s, u64 start, Value elements_end, u64 end) {
  const Value size = s.exploration.terms.apply(Op::SUB, 32, elements_end, number(32, start));
  const Interval range =
      size.term ? s.exploration.trace.ranges().of(size.term) : Interval::only(size.bits, 32);
  const u64 least = std::min(start + range.least(), end);
  const u64 greatest = std::min(start + range.greatest(), end);
  mark(s, greatest, end, guard::kHeapZone);
  if (least == greatest) return;
  s.guards.change(least, greatest - least, 0xff, guard::kEdge);
  s.sized.add({u32(start), u32(greatest), size, SizedObject::CONTAINER});
}

// Guards the spare capacity of a vector, given its start and end and the old and the new end of its
// elements.
void annotate_container(Sanitizer& s, Value* slots) {
  const u64 start = Numbers<1>(s, slots)[0];
  const std::optional<Heap::Block> block = s.heap.block_near(start);
  if (!block) return;
  const u64 end = u64{block->base} + block->extent;
  if (slots[2].term || slots[3].term || s.sized.find(SizedObject::CONTAINER, start, end)) {
    s.sized.remove(SizedObject::CONTAINER, start, end);
    mark(s, start, end, 0);
    const bool is_full = slots[3].term && slots[3].term == slots[1].term;
    if (!is_full) guard_sized_container(s, start, slots[3], end);
    return;
  }
  const u64 old_end = std::clamp(slots[2].bits, start, end),
            new_end = std::clamp(slots[3].bits, start, end);
  mark(s, old_end, new_end, 0);
  mark(s, new_end, old_end, guard::kHeapZone);
}

template <void (*function)(Sanitizer&, Value*)>
void native(Exploration&, Space& memory, Value* slots) {
  function(Sanitizer::of(memory), slots);
}

}  // namespace

NativeTable instrumentation_natives() {
  return {
      {"__asan_set_shadow_00", native<change_locals<&Locals::open, kGranule>>},
      {"__asan_set_shadow_01", native<open_partly<1>>},
      {"__asan_set_shadow_02", native<open_partly<2>>},
      {"__asan_set_shadow_03", native<open_partly<3>>},
      {"__asan_set_shadow_04", native<open_partly<4>>},
      {"__asan_set_shadow_05", native<open_partly<5>>},
      {"__asan_set_shadow_06", native<open_partly<6>>},
      {"__asan_set_shadow_07", native<open_partly<7>>},
      {"__asan_set_shadow_f1", native<change_locals<&Locals::guard_header, kGranule>>},
      {"__asan_set_shadow_f2", native<change_locals<&Locals::guard_zone, kGranule>>},
      {"__asan_set_shadow_f3", native<change_locals<&Locals::guard_zone, kGranule>>},
      {"__asan_set_shadow_f8", native<change_locals<&Locals::close, kGranule>>},
      {"__asan_poison_stack_memory", native<change_locals<&Locals::close, 1>>},
      {"__asan_unpoison_stack_memory", native<change_locals<&Locals::open, 1>>},
      {"wasmtrail_enter_frame", native<enter_frame>},
      {"wasmtrail_leave_frame", native<leave_frame>},
      {"wasmtrail_frame_room", native<frame_room>},
      {"__asan_alloca_poison", native<add_array>},
      {"__asan_allocas_unpoison", native<drop_arrays>},
      {"wasmtrail_throwing", native<unwind<&Locals::begin_throw>>},
      {"wasmtrail_caught", native<unwind<&Locals::end_throw>>},
      {"wasmtrail_landed", native<unwind<&Locals::land>>},
      {"__asan_register_globals", native<register_globals>},
      {"__asan_poison_memory_region", native<mark_range<guard::kHeapZone>>},
      {"__asan_unpoison_memory_region", native<mark_range<0>>},
      {"__asan_poison_cxx_array_cookie", native<guard_cookie>},
      {"__asan_load_cxx_array_cookie", native<load_cookie>},
      {"__sanitizer_annotate_contiguous_container", native<annotate_container>},
  };
}

}  // namespace wasmtrail
