#include "execution/entry_points.hpp"

#include "access/access.hpp"
#include "execution/steps.hpp"
#include "execution/tiers.hpp"
#include "objects/heap.hpp"

namespace wasmtrail {
namespace {

// Whether optimised code may do an access on the bare bytes. It asks when the access cache misses.
bool admit(Space* space, u64 address, u32 access_bit) {
  const u32 bit = trailing_zeros(access_bit);
  try {
    return space->access_cache()[address] & access_bit ||
           space->admit(address, 1 << bit % 4, bit >= 4);
  } catch (const std::bad_alloc&) {
    return false;
  }
}

// Whether a range is concrete, at most a page long, free of terms and guards, and for a write
// already dirty.
inline bool is_plain_range(const Space* space, const Value& address, const Value& length, Use use) {
  const u64 at = address.bits, end = at + length.bits;
  if (address.term || length.term || length.bits - 1 >= kPageSize || end > space->size())
    return false;
  if (space->any_flags(at, u32(length.bits)) & Space::SYMBOLIC) return false;
  if (use == Use::WRITE && !(space->all_flags(at, u32(length.bits)) & Space::DIRTY)) return false;
  const u8 stops = use == Use::READ ? guard::kStopsReading : guard::kStopsWriting;
  return !space->guards || !space->guards->touches_range(at, length.bits, stops);
}

// The code that a call runs: baseline code during a merge, which optimised code cannot take part
// in.
Code entry_of(const Function& function) {
  return function.executor->exploration.merger.is_active() ? function.baseline : function.entry;
}

Function* function_at(Function* any, u64 id) { return &any->executor->state.functions[id]; }

}  // namespace

void fill_range(Frame* frame, u32 point, Space* space, i64 address, i64 byte, i64 length) {
  const Value &to = operand(frame, address), &pattern = operand(frame, byte);
  const Value& count = operand(frame, length);
  if (!pattern.term && pattern.width == 8 && is_plain_range(space, to, count, Use::WRITE)) {
    std::memset(space->bytes() + to.bits, int(pattern.bits), count.bits);
    return;
  }
  step(frame, point, [=](Exploration& exploration) {
    fill(exploration, *space, operand(frame, address), operand(frame, byte),
         operand(frame, length));
  });
}

void copy_range(Frame* frame, u32 point, Space* space, i64 address, Space* source, i64 from,
                i64 length) {
  const Value &to = operand(frame, address), &origin = operand(frame, from);
  const Value& count = operand(frame, length);
  if (is_plain_range(source, origin, count, Use::READ) &&
      is_plain_range(space, to, count, Use::WRITE)) {
    std::memmove(space->bytes() + to.bits, source->bytes() + origin.bits, count.bits);
    return;
  }
  step(frame, point, [=](Exploration& exploration) {
    copy(exploration, *space, operand(frame, address), *source, operand(frame, from),
         operand(frame, length));
  });
}

void get_size(Frame* frame, Space* space, i64 result) {
  frame->slots()[result] = number(64, space->size());
}

void resize(Frame* frame, Space* space, i64 size) { space->resize(operand(frame, size).bits); }

void heap(Frame* frame, u32 point, Space* headers, u32 service, i64 result, i64 a, i64 b) {
  step(frame, point, [=](Exploration& exploration) {
    if (exploration.merger.is_active()) exploration.run.halt(Stop::HOST_CALL);
    const Value first = operand(frame, a), second = operand(frame, b);
    frame->slots()[result] =
        number(32, serve_heap(exploration, *headers, HeapService(service), first, second));
  });
}

void trap_if(Frame* frame, u32 point, i64 condition, u32 trap) {
  const Value value = operand(frame, condition);
  if (value.term)
    return step(frame, point,
                [=](Exploration& exploration) { exploration.trap_if(value, Trap(trap)); });
  if (!value.bits) return;
  // An exception is a trap that a caller may intercept. The caller goes on as if its call had
  // returned, and finds the exception in the heap.
  if (Trap(trap) == Trap::UNCAUGHT_EXCEPTION) {
    CallStack& stack = executor_of(frame).state.stack;
    stack.top = frame;
    if (!merger_of(frame).is_active() && stack.pop_to_handler())
      executor_of(frame).unwind(std::nullopt);
  }
  trap_at(frame, point, Trap(trap));
}

u8* counters_of(Frame* frame) {
  return step(frame, frame->point,
              [=](Exploration& exploration) { return exploration.novelty->counters_of(*frame); });
}

void call(Frame* frame, u32 point, Function* function) {
  const Run& run = executor_of(frame).run;
  Frame* callee = frame->callee();
  frame->point = point;
  *callee = {function, 0, frame->depth + function->stack_cost, frame, nullptr};
  if (callee->depth > run.most_call_depth) trap_at(frame, point, Trap::STACK_EXHAUSTED);
  if (callee->depth > run.depth_limit) stop_at(callee, 0, std::nullopt);
  for (Code code = entry_of(*function); code;) code = reinterpret_cast<Code>(code(callee));
}

Code tail_call(Frame* frame, Function* function, i64 arguments) {
  std::memmove(static_cast<void*>(frame->slots()), frame->callee()->slots(),
               arguments * sizeof(Value));
  Executor::redirect(frame, *function);
  return entry_of(*function);
}

void* yield_to_host(Frame* frame) {
  executor_of(frame).exploration.snapshots.begin_step();
  stop_at(frame, 0, Stop::HOST_CALL);
}

void* enter_native(Frame* frame) {
  step(frame, 0, [=](Exploration& exploration) {
    frame->function->native(exploration, *frame->function->memory, frame->slots());
  });
  return nullptr;
}

void* yield_to_compiler(Frame* frame) { stop_at(frame, 0, Stop::NEEDS_CODE); }

std::map<std::string, std::uintptr_t> entry_points() {
  const auto address = [](auto function) { return reinterpret_cast<std::uintptr_t>(function); };
  return {
      {"admit", address(admit)},
      {"fill", address(fill_range)},
      {"copy", address(copy_range)},
      {"size", address(get_size)},
      {"resize", address(resize)},
      {"heap", address(heap)},
      {"trap_if", address(trap_if)},
      {"deoptimise", address(deoptimise)},
      {"spill", address(spill)},
      {"rebuild_frames", address(rebuild_frames)},
      {"counters_of", address(counters_of)},
      {"call", address(call)},
      {"tail_call", address(tail_call)},
      {"function_at", address(function_at)},
  };
}

}  // namespace wasmtrail
