// The calls that only baseline code makes, and the loop that makes them. Their short paths for
// numbers are inlined into the loop. See `entry_points.hpp` for operands and points.
#include "execution/baseline.hpp"

#include <algorithm>
#include <utility>

#include "access/access.hpp"
#include "access/candidates.hpp"
#include "execution/entry_points.hpp"
#include "execution/steps.hpp"
#include "execution/tiers.hpp"

#define IN_LOOP [[gnu::always_inline]] inline
#define LIKELY(condition) __builtin_expect(bool(condition), true)
#define UNLIKELY(condition) __builtin_expect(bool(condition), false)

namespace wasmtrail {
namespace {

[[gnu::noinline]] void apply_symbolic(Frame* frame, Op op, u32 width, i64 result, i64 a, i64 b = 0,
                                      i64 c = 0) {
  step(frame, frame->point, [=](Exploration& exploration) {
    ++exploration.run.symbolic_steps;
    frame->slots()[result] = exploration.terms.apply_symbolic(
        op, width, operand(frame, a), arity(op) > 1 ? operand(frame, b) : Value{},
        arity(op) > 2 ? operand(frame, c) : Value{});
  });
}

// A primitive, with one index for each of its operands. Those are read in place: a copy would be
// one wide load, which stalls on the two stores that wrote the slot.
template <Op op, class... Index>
IN_LOOP void apply(Frame* frame, u32 width, i64 result, Index... indices) {
  if (UNLIKELY((operand(frame, indices).term | ...)))
    return apply_symbolic(frame, op, width, result, indices...);
  const u64 bits[3] = {operand(frame, indices).bits...};
  const u32 widths[] = {operand(frame, indices).width...};
  frame->slots()[result] = {fold(op, width, widths[0], bits[0], bits[1], bits[2]), 0, width};
}

template <Op op>
constexpr auto primitive() {
  if constexpr (arity(op) == 1) return apply<op, i64>;
  if constexpr (arity(op) == 2) return apply<op, i64, i64>;
  if constexpr (arity(op) == 3) return apply<op, i64, i64, i64>;
}

IN_LOOP void move(Frame* frame, i64 result, i64 source) {
  // The barrier keeps the copy in two halves, for the same reason.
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
IN_LOOP bool is_plain(const Space* space, u64 at, u32 length, Use use) {
  return at + length <= space->size() && !(space->any_flags(at, length) & Space::SYMBOLIC) &&
         is_unguarded(*space, at, length, use);
}

// The offset of a load or a store may not fit one word, so it comes as its `high` and `low` halves.
template <class Bits>
IN_LOOP void load_word(Frame* frame, u32 point, Space* space, i64 result, i64 from, u32 high,
                       u32 low) {
  const Value& address = operand(frame, from);
  const u64 offset = u64{high} << 32 | low, at = address.bits + offset;
  if (LIKELY(!address.term && is_plain(space, at, sizeof(Bits), Use::READ))) {
    Bits bits;
    std::memcpy(&bits, space->bytes() + at, sizeof bits);
    frame->slots()[result] = {bits, 0, 8 * sizeof bits};
    return;
  }
  step(frame, point, [=](Exploration& exploration) {
    const Value value = load(exploration, *space, operand(frame, from), offset, sizeof(Bits));
    exploration.run.symbolic_steps += value.term != 0;
    frame->slots()[result] = value;
  });
}

template <class Bits>
IN_LOOP void store_word(Frame* frame, u32 point, Space* space, i64 stored, i64 to, u32 high,
                        u32 low) {
  const Value &address = operand(frame, to), &value = operand(frame, stored);
  const u64 offset = u64{high} << 32 | low, at = address.bits + offset;
  if (LIKELY(!(address.term | value.term) && is_plain(space, at, sizeof(Bits), Use::WRITE) &&
             space->all_flags(at, sizeof(Bits)) & Space::DIRTY)) {
    const Bits bits = Bits(value.bits);
    std::memcpy(space->bytes() + at, &bits, sizeof bits);
    return;
  }
  step(frame, point, [=](Exploration& exploration) {
    store(exploration, *space, operand(frame, to), offset, operand(frame, stored));
  });
}

IN_LOOP void pick_value(Frame* frame, u32 point, i64 result, i64 source) {
  const Value& value = operand(frame, source);
  const auto choose = [&](Exploration& exploration) { return pick(exploration, value); };
  frame->slots()[result] =
      number(value.width, value.term ? step(frame, point, choose) : value.bits);
}

IN_LOOP void trap_unless_zero(Frame* frame, u32 point, i64 condition, u32 trap) {
  const Value& value = operand(frame, condition);
  if (UNLIKELY(value.term || value.bits)) trap_if(frame, point, condition, trap);
}

IN_LOOP void mark(Frame* frame, u32 probe) {
  if (!merger_of(frame).is_speculating()) frame->function->probes[probe] = 1;
}

// Starts a straight run of instructions: sets its probe, and charges its fuel.
IN_LOOP void enter(Frame* frame, u32 probe, i64 instructions) {
  if (UNLIKELY(frame->function->has_coverage)) {
    counters_of(frame)[probe] = 1;
  } else {
    mark(frame, probe);
  }
  executor_of(frame).run.fuel -= instructions;
}

IN_LOOP void take_arm(Frame* frame, u32 probe) {
  mark(frame, probe);
  if (UNLIKELY(frame->function->has_coverage)) ++counters_of(frame)[probe];
}

// Takes the arm that the input selects, unless the merger takes the branch over.
[[gnu::noinline]] bool decide(Frame* frame, u32 point, const Value& condition, u32 probe) {
  u8* probes = &frame->function->probes[probe];
  const std::optional<bool> holds = step(frame, point, [=](Exploration& exploration) {
    ++exploration.run.symbolic_steps;
    if (exploration.merger.try_to_begin(condition, probes)) return std::optional<bool>();
    return std::optional(exploration.decide(condition, {probes, probes + 1}));
  });
  if (!holds) executor_of(frame).unwind(std::nullopt);
  return *holds;
}

// The probe of the true arm comes first.
IN_LOOP bool branch(Frame* frame, u32 point, i64 condition, u32 probe) {
  const Value& value = operand(frame, condition);
  const bool holds = LIKELY(!value.term) ? value.bits != 0 : decide(frame, point, value, probe);
  take_arm(frame, probe + !holds);
  return holds;
}

// `table` has the arm for each index. Its last entry also serves every greater index.
u32 choose_arm(Frame* frame, u32 point, i64 index, u32 probe, u32 size, const u32* table) {
  const Value& value = operand(frame, index);
  const auto choose = [&](Exploration& exploration) {
    return exploration.choose_arm(value, table, size, &frame->function->probes[probe]);
  };
  const u32 arm =
      value.term ? step(frame, point, choose) : table[std::min<u64>(value.bits, size - 1)];
  take_arm(frame, probe + arm);
  return arm;
}

// Marks where the arms of a branch meet, and hands the run to the merger if it waits there.
void join(Frame* frame, u32 point) {
  if (!merger_of(frame).awaits(frame, point)) return;
  step(frame, point, [](Exploration& exploration) { exploration.merger.arrive(); });
  executor_of(frame).unwind(std::nullopt);
}

void call_indirect(Frame* frame, u32 point, i64 callee) {
  call(frame, point, note_callee(frame, operand(frame, callee).bits));
}

Code tail_call_indirect(Frame* frame, i64 callee, i64 arguments) {
  return tail_call(frame, note_callee(frame, operand(frame, callee).bits), arguments);
}

// A word of the table, which converts to the type of the parameter that it is passed for.
struct Argument {
  Frame* frame;
  u32 word;

  template <class Type>
  IN_LOOP operator Type() const {
    if constexpr (std::is_pointer_v<Type>) {
      return reinterpret_cast<Type>(frame->function->symbols[word]);
    } else {
      return Type(i32(word));
    }
  }
};

// The place of each parameter after the frame.
template <class Result, class... Parameter>
constexpr auto places_of(Result (*)(Frame*, Parameter...)) {
  return std::index_sequence_for<Parameter...>();
}

template <auto function, size_t... place>
IN_LOOP auto call_with(Frame* frame, const u32*& next, std::index_sequence<place...>) {
  const u32* words = std::exchange(next, next + 1 + sizeof...(place)) + 1;
  return function(frame, Argument{frame, words[place]}...);
}

// Calls `function` with the arguments of the call at `next`, and moves `next` past them.
template <auto function>
IN_LOOP auto make_call(Frame* frame, const u32*& next) {
  return call_with<function>(frame, next, places_of(function));
}

}  // namespace

// X(name, function): the calls, besides the primitives, after which the next one follows.
#define PLAIN_CALLS(X)                  \
  X(move, move)                         \
  X(clear_locals, clear_locals)         \
  X(load8, load_word<u8>)               \
  X(load16, load_word<std::uint16_t>)   \
  X(load32, load_word<u32>)             \
  X(load64, load_word<u64>)             \
  X(store8, store_word<u8>)             \
  X(store16, store_word<std::uint16_t>) \
  X(store32, store_word<u32>)           \
  X(store64, store_word<u64>)           \
  X(fill, fill_range)                   \
  X(copy, copy_range)                   \
  X(size, get_size)                     \
  X(resize, resize)                     \
  X(pick, pick_value)                   \
  X(heap, heap)                         \
  X(trap_if, trap_unless_zero)          \
  X(enter, enter)                       \
  X(join, join)                         \
  X(call, call)                         \
  X(call_indirect, call_indirect)

// Every call, in the order of the opcodes. Those that transfer control have their own code below.
// clang-format off
#define ALL_CALLS(X) WASMTRAIL_PRIMITIVES(X) PLAIN_CALLS(X) X(safepoint, ) X(jump, ) X(branch, ) \
  X(choose_arm, ) X(tail_call, ) X(tail_call_indirect, ) X(finish, ) X(unreachable, )

// Each call ends with its own computed goto, which processors predict better than one `switch`.
void* run_baseline(Frame* frame) {
#define X(name, _) &&name,
  static const void* const kLabels[] = {ALL_CALLS(X)};
#undef X
  const u32* const table = frame->function->calls.data();
  const u32* next;
#define GO_TO(offset) { next = table + (offset); goto* kLabels[*next]; }
  GO_TO(table[frame->point])

#define X(name, function) name: make_call<function>(frame, next); goto* kLabels[*next];
#define PRIMITIVE(name, _) X(name, primitive<Op::name>())
  WASMTRAIL_PRIMITIVES(PRIMITIVE)
  PLAIN_CALLS(X)
#undef X

safepoint:
  if (const Code code = make_call<safepoint>(frame, next)) return reinterpret_cast<void*>(code);
  goto* kLabels[*next];
jump:
  GO_TO(next[1])
branch:
  if (make_call<branch>(frame, next)) GO_TO(next[0])
  GO_TO(next[1])
choose_arm:  // The table of arms lies between the arguments and the targets.
  GO_TO(next[5 + next[4] + choose_arm(frame, next[1], i32(next[2]), next[3], next[4], next + 5)])
tail_call:
  return reinterpret_cast<void*>(make_call<tail_call>(frame, next));
tail_call_indirect:
  return reinterpret_cast<void*>(make_call<tail_call_indirect>(frame, next));
finish:
  return nullptr;
unreachable:
  __builtin_trap();
}
// clang-format on

std::vector<std::string> baseline_calls() {
#define X(name, _) #name,
  return {ALL_CALLS(X)};
#undef X
}

}  // namespace wasmtrail
