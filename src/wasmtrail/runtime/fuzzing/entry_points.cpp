// The entry points that only coverage code calls. Its slots hold bits without a term or a width, so
// these take numbers.
#include "execution/entry_points.hpp"

#include "access/access.hpp"
#include "execution/steps.hpp"
#include "fuzzing/fuzzer.hpp"

namespace wasmtrail {
namespace {

// A load that missed the access cache. `access` holds the point in its low 32 bits, then the width
// in a byte, and then the space.
u64 load_number(Frame* frame, u64 address, u64 access) {
  return step(frame, u32(access), [=](Exploration& exploration) {
    Space& space = exploration.state.spaces[access >> 40];
    const u32 length = u8(access >> 32) / 8;
    if (space.admit(address, length, false)) return space.read(address, length).bits;
    return load(exploration, space, number(32, 0), address, length).bits;
  });
}

void store_number(Frame* frame, u64 address, u64 access, u64 bits) {
  step(frame, u32(access), [=](Exploration& exploration) {
    Space& space = exploration.state.spaces[access >> 40];
    const Value value = number(u8(access >> 32), bits);
    store(exploration, space, number(32, 0), address, value);
    space.admit(address, value.width / 8, true);
  });
}

// A primitive that coverage code has no instructions for. `operation` holds the primitive, its
// width and the width of its first operand, in a byte each.
u64 fold_numbers(Frame*, u64 a, u64 operation, u64 b) {
  return fold(Op(u8(operation)), u8(operation >> 8), u8(operation >> 16), a, b, 0);
}

void run_out_of_fuel(Frame* frame, u32 point) { stop_at(frame, point, Stop::OUT_OF_FUEL); }

// Leaves the callee's counters in `link`, so that the next call from this context is direct.
void call_and_link(Frame* frame, u32 point, u32 id, u8** link) {
  Function& function = executor_of(frame).state.functions[id];
  if (executor_of(frame).exploration.novelty->has_body(id)) {
    frame->point = point;
    *frame->callee() = {&function, 0, 0, frame, nullptr};
    *link = counters_of(frame->callee());
  }
  call(frame, point, &function);
}

// Coverage code returns straight to its caller, so a tail call goes through the executor's loop.
void unwind_into_call(Frame* frame, u32 id, i64 arguments) {
  tail_call(frame, &executor_of(frame).state.functions[id], arguments);
  stop_at(frame, 0, std::nullopt);
}

void note_strings(Frame* frame, Space* memory, bool has_limit) {
  step(frame, 0, [=](Exploration&) {
    if (Fuzzer* fuzzer = executor_of(frame).fuzzer)
      fuzzer->note_strings(*frame, *memory, has_limit);
  });
}

}  // namespace

std::map<std::string, std::uintptr_t> coverage_entry_points() {
#define ENTRY(name)                               \
  {                                               \
    #name, reinterpret_cast<std::uintptr_t>(name) \
  }
  return {
      ENTRY(load_number),   ENTRY(store_number), ENTRY(fold_numbers),     ENTRY(run_out_of_fuel),
      ENTRY(call_and_link), ENTRY(note_strings), ENTRY(unwind_into_call),
  };
#undef ENTRY
}

}  // namespace wasmtrail
