// Each entry point has a short path for numbers, and otherwise begins a step.
// An operand is the index of a slot, or the complement of an index into the function's constants.
// A `point` is where the frame resumes to make the same call again.
#include "execution/entry_points.hpp"

#include <algorithm>

#include "access/access.hpp"
#include "access/candidates.hpp"
#include "execution/steps.hpp"
#include "execution/tiers.hpp"
#include "objects/heap.hpp"

namespace wasmtrail {
namespace {

inline const Value& operand(Frame* frame, i64 index) {
  return *(index < 0 ? frame->function->constants + ~index : frame->slots() + index);
}

inline void mark(Frame* frame, u8& probe) {
  if (!merger_of(frame).is_speculating()) probe = 1;
}

[[gnu::noinline]] void apply_symbolic(Frame* frame, Op op, u32 width, i64 result, i64 a, i64 b,
                                      i64 c) {
  step(frame, frame->point, [=](Exploration& exploration) {
    ++exploration.run.symbolic_steps;
    frame->slots()[result] = exploration.terms.apply_symbolic(
        op, width, operand(frame, a), arity(op) > 1 ? operand(frame, b) : Value{},
        arity(op) > 2 ? operand(frame, c) : Value{});
  });
}

// Callers pass only as many operands as the primitive has.
template <Op op, class... Index>
void apply(Frame* frame, u32 width, i64 result, Index... indices) {
  const Value values[3] = {operand(frame, indices)...};
  if (values[0].term | values[1].term | values[2].term) {
    const i64 all[3] = {indices...};
    return apply_symbolic(frame, op, width, result, all[0], all[1], all[2]);
  }
  const u64 bits = fold(op, width, values[0].width, values[0].bits, values[1].bits, values[2].bits);
  frame->slots()[result] = {bits, 0, width};
}

template <Op op>
auto primitive() {
  if constexpr (arity(op) == 1) return apply<op, i64>;
  if constexpr (arity(op) == 2) return apply<op, i64, i64>;
  if constexpr (arity(op) == 3) return apply<op, i64, i64, i64>;
}

void move(Frame* frame, i64 result, i64 source) {
  // By halves, as slots are written: one wide load would stall on the stores before it.
  const Value& value = operand(frame, source);
  const u64 bits = value.bits;
  asm volatile("" ::: "memory");
  frame->slots()[result] = {bits, value.term, value.width};
}

void clear_locals(Frame* frame, i64 first) {
  const std::vector<Value>& fresh = frame->function->fresh_locals;
  std::copy(fresh.begin(), fresh.end(), frame->slots() + first);
}

// Whether a concrete access lies on pages without terms, and on bytes without guards.
inline bool is_plain(const Space* space, u64 at, u32 length, Use use) {
  return at + length <= space->size() && !(space->any_flags(at, length) & Space::SYMBOLIC) &&
         is_unguarded(*space, at, length, use);
}

template <class Word>
void load_word(Frame* frame, u32 point, Space* space, i64 result, i64 from, u64 offset) {
  const Value& address = operand(frame, from);
  const u64 at = address.bits + offset;
  if (!address.term && is_plain(space, at, sizeof(Word), Use::READ)) {
    Word word;
    std::memcpy(&word, space->bytes() + at, sizeof word);
    frame->slots()[result] = {word, 0, 8 * sizeof word};
    return;
  }
  step(frame, point, [=](Exploration& exploration) {
    const Value value = load(exploration, *space, operand(frame, from), offset, sizeof(Word));
    exploration.run.symbolic_steps += value.term != 0;
    frame->slots()[result] = value;
  });
}

template <class Word>
void store_word(Frame* frame, u32 point, Space* space, i64 stored, i64 to, u64 offset) {
  const Value &address = operand(frame, to), &value = operand(frame, stored);
  const u64 at = address.bits + offset;
  if (!(address.term | value.term) && is_plain(space, at, sizeof(Word), Use::WRITE) &&
      space->all_flags(at, sizeof(Word)) & Space::DIRTY) {
    const Word word = Word(value.bits);
    std::memcpy(space->bytes() + at, &word, sizeof word);
    return;
  }
  step(frame, point, [=](Exploration& exploration) {
    store(exploration, *space, operand(frame, to), offset, operand(frame, stored));
  });
}

bool admit(Space* space, u64 address, u32 access_bit) {
  const u32 bit = trailing_zeros(access_bit);
  try {
    return space->access_cache()[address] & access_bit ||
           space->admit(address, 1 << bit % 4, bit >= 4);
  } catch (const std::bad_alloc&) {
    return false;
  }
}

// The same for a range of up to a page.
inline bool is_plain_range(const Space* space, const Value& address, const Value& length, Use use) {
  const u64 at = address.bits, end = at + length.bits;
  if (address.term || length.term || length.bits - 1 >= kPageSize || end > space->size())
    return false;
  if (space->any_flags(at, u32(length.bits)) & Space::SYMBOLIC) return false;
  if (use == Use::WRITE && !(space->all_flags(at, u32(length.bits)) & Space::DIRTY)) return false;
  const u8 stops = use == Use::READ ? guard::kStopsReading : guard::kStopsWriting;
  return !space->guards || !space->guards->touches_range(at, length.bits, stops);
}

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

void pick_value(Frame* frame, u32 point, i64 result, i64 source) {
  const Value value = operand(frame, source);
  const auto choose = [=](Exploration& exploration) { return pick(exploration, value); };
  frame->slots()[result] =
      number(value.width, value.term ? step(frame, point, choose) : value.bits);
}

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

void enter(Frame* frame, u32 probe, i64 instructions) {
  mark(frame, frame->function->probes[probe]);
  executor_of(frame).run.fuel -= instructions;
}

void join(Frame* frame, u32 point) {
  if (!merger_of(frame).awaits(frame, point)) return;
  step(frame, point, [](Exploration& exploration) { exploration.merger.arrive(); });
  executor_of(frame).unwind(std::nullopt);
}

// Optimised code knows nothing of merging.
Code entry_of(const Function& function) {
  return function.executor->exploration.merger.is_active() ? function.baseline : function.entry;
}

Function* function_at(Function* any, u64 id) { return &any->executor->state.functions[id]; }
Function* function_in(Frame* frame, i64 id) { return note_callee(frame, operand(frame, id).bits); }

}  // namespace

// The probe of the true arm comes first.
bool branch(Frame* frame, u32 point, i64 condition, u32 probe) {
  const Value& value = operand(frame, condition);
  u8* probes = &frame->function->probes[probe];
  const auto decide = [=](Exploration& exploration) {
    ++exploration.run.symbolic_steps;
    if (exploration.merger.try_to_begin(value, probes)) return std::optional<bool>();
    return std::optional(exploration.decide(value, {probes, probes + 1}));
  };
  const std::optional<bool> holds = value.term ? step(frame, point, decide) : value.bits != 0;
  if (!holds) executor_of(frame).unwind(std::nullopt);
  mark(frame, probes[!*holds]);
  return *holds;
}

u32 choose_arm(Frame* frame, u32 point, i64 index, u32 probe, const u32* table, u32 size) {
  const Value value = operand(frame, index);
  u8* probes = &frame->function->probes[probe];
  const auto choose = [=](Exploration& exploration) {
    return exploration.choose_arm(value, table, size, probes);
  };
  const u32 arm =
      value.term ? step(frame, point, choose) : table[std::min<u64>(value.bits, size - 1)];
  mark(frame, probes[arm]);
  return arm;
}

// The arguments are already in the callee's slots. `point` is the one after the call.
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
#define X(name, operands) {#name, address(primitive<Op::name>())},
      WASMTRAIL_PRIMITIVES(X)
#undef X
      // clang-format off
      {"load8", address(load_word<u8>)}, {"store8", address(store_word<u8>)},
      {"load16", address(load_word<std::uint16_t>)}, {"store16", address(store_word<std::uint16_t>)},
      {"load32", address(load_word<u32>)}, {"store32", address(store_word<u32>)},
      {"load64", address(load_word<u64>)}, {"store64", address(store_word<u64>)},
      // clang-format on
      {"move", address(move)},
      {"clear_locals", address(clear_locals)},
      {"admit", address(admit)},
      {"fill", address(fill_range)},
      {"copy", address(copy_range)},
      {"size", address(get_size)},
      {"resize", address(resize)},
      {"pick", address(pick_value)},
      {"heap", address(heap)},
      {"trap_if", address(trap_if)},
      {"branch", address(branch)},
      {"choose_arm", address(choose_arm)},
      {"enter", address(enter)},
      {"join", address(join)},
      {"safepoint", address(safepoint)},
      {"deoptimise", address(deoptimise)},
      {"spill", address(spill)},
      {"rebuild_frames", address(rebuild_frames)},
      {"call", address(call)},
      {"tail_call", address(tail_call)},
      {"function_at", address(function_at)},
      {"function_in", address(function_in)},
  };
}

}  // namespace wasmtrail
