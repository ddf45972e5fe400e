#include "access/access_check.hpp"

#include <algorithm>
#include <bitset>

#include "access/guarded_memory.hpp"
#include "exploration/exploration.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kMostCellsChecked = 1 << 16;  // The most addresses whose guards are read one by one.
// How many bytes from its object a faulty access counts as near. Near ones are looked for first,
// since they fail whatever lies beyond the red zone.
constexpr u64 kNear = 32;

Trap trap_of(u8 found) {
  switch (found & guard::kForbidden) {
    case guard::kHeapZone:
      return Trap::HEAP_OVERFLOW;
    case guard::kFreed:
      return Trap::USE_AFTER_FREE;
    case guard::kStackZone:
      return Trap::STACK_BUFFER_OVERFLOW;
    case guard::kOutOfScope:
      return Trap::USE_AFTER_SCOPE;
    case guard::kGlobalZone:
      return Trap::GLOBAL_BUFFER_OVERFLOW;
    case guard::kNull:
      return Trap::NULL_DEREFERENCE;
    default:
      return Trap::WRITE_TO_CONSTANT;
  }
}

u8 fatal_bits(Use use) { return guard::kForbidden | (use == Use::WRITE ? guard::kConstant : 0); }

}  // namespace

AccessCheck::AccessCheck(Exploration& exploration, Space& space, Value pointer, u64 offset)
    : exploration_(exploration),
      terms_(exploration.terms),
      space_(space),
      pointer_(pointer),
      address_(exploration.use(pointer)),
      offset_(offset) {}

Candidates AccessCheck::cells(u32 length, u32 checked, Use use) {
  const u64 limit = check_fits(address_, offset_ + length);
  check_block(number(32, checked));
  if (!space_.guards) return Candidates(exploration_, address_, limit);

  const u8 stops = fatal_bits(use);
  const auto may_touch = [&](const Candidates& cells, u8 bits) {
    const u64 end = cells.back() + offset_ + checked;
    return space_.guards->find(cells.front() + offset_, end, bits) < end;
  };
  Candidates all(exploration_, address_, limit);
  if (!may_touch(all, stops | guard::kEdge)) return all;
  space_.guarded->follow_stack();
  if (all.count() > 1 && may_touch(all, guard::kForbidden)) look_near_home(checked, stops);
  Candidates cells(exploration_, address_, limit);
  if (may_touch(cells, stops)) check_each(cells, checked, stops);
  check_edges(cells.front() + offset_, cells.back() + offset_ + checked, number(32, checked));
  return cells;
}

void AccessCheck::range_bounds(Value length) {
  exploration_.use(length);
  const Value end = terms_.apply(Op::ADD, 64, wide(address_), wide(length));
  if (address_.term && length.term) {
    trap_if(compare(Op::LT_U, number(64, space_.size()), end), space_.out_of_bounds);
  } else {
    check_fits(address_.term ? address_ : length, address_.term ? length.bits : address_.bits);
  }
  check_block(length);
}

u64 AccessCheck::range_guards(Value length, Use use) {
  const u64 start = pick(exploration_, address_, space_.size());
  if (!space_.guards) return start;
  const u64 most =
      length.term ? exploration_.trace.ranges().of(length.term).greatest() : length.bits;
  const u64 end = std::min(start + most, space_.size());
  if (space_.guards->find(start, end, fatal_bits(use) | guard::kEdge) == end) return start;

  space_.guarded->follow_stack();
  const u64 fatal = space_.guards->find(start, end, fatal_bits(use));
  address_ = number(32, start);
  check_edges(start, fatal, length);
  if (fatal < end) {
    offset_ = fatal - start;
    trap_if(compare(Op::LT_U, number(32, offset_), length), trap_of(space_.guards->at(fatal)));
  }
  return start;
}

std::optional<u64> AccessCheck::range_in_object(Value length, Use use) {
  const u64 size = space_.size();
  const u64 most =
      length.term ? exploration_.trace.ranges().of(length.term).greatest() : length.bits;
  const Candidates all(exploration_, address_, size);
  const u64 last = std::min(all.back() + most, size);
  if (!space_.guards ||
      space_.guards->find(all.front(), last, fatal_bits(use) | guard::kEdge) == last)
    return last < size ? std::optional(last) : std::nullopt;

  space_.guarded->follow_stack();
  if (space_.guards->at(all.front()) & guard::kForbidden || all.is_bounded_by_limit())
    look_near_home(1, fatal_bits(use));
  const u64 first = Candidates(exploration_, address_, size).front();
  const u64 end = space_.guards->find(first, last, fatal_bits(use));
  const Value reach = terms_.apply(Op::ADD, 64, wide(address_), wide(length));
  if (end == size || exploration_.decide(compare(Op::LT_U, number(64, end), reach))) return {};
  check_edges(first, end, length);
  return end;
}

// Decides whether the access starts in this range.
bool AccessCheck::lies_in(u64 first, u64 end) {
  const Value distance = terms_.apply(Op::ADD, 32, address_, number(32, offset_ - first));
  return exploration_.decide(compare(Op::LT_U, distance, number(32, end - first)));
}

void AccessCheck::trap_if(Value condition, Trap trap) {
  exploration_.run.fault = {pointer_, offset_, is_wild_};
  exploration_.trap_if(condition, trap);
}

// Traps unless value + extra <= size. Returns the greatest value that passes.
u64 AccessCheck::check_fits(Value value, u64 extra) {
  trap_if(number(1, extra > space_.size()), space_.out_of_bounds);
  const u64 limit = std::min(space_.size() - extra, mask(32));
  trap_if(compare(Op::LT_U, number(32, limit), value), space_.out_of_bounds);
  return limit;
}

// Keeps a bounded pointer within its block.
void AccessCheck::check_block(Value length) {
  const Node pointer = terms_[pointer_.term];
  if (pointer.op != Op::POINTER) return;
  const u64 base = terms_[pointer.b].payload;
  const Value start = wide(terms_.apply(Op::ADD, 32, address_, number(32, offset_ - base)));
  const Value end = terms_.apply(Op::ADD, 64, start, wide(length));
  const Value outside = compare(Op::LT_U, wide(terms_.value_of(pointer.c)), end);
  trap_if(terms_.apply(Op::SELECT, 1, length, outside, number(1, 0)), Trap::HEAP_OVERFLOW);
  if (space_.guards && base < space_.size() && space_.guards->at(base) & guard::kReleased) {
    trap_if(length, Trap::USE_AFTER_FREE);
  }
}

// Decides first whether base + index stays in the object that the constant base points to. That is
// only a guess at the object that is meant, but it spares a correct access from being halved over
// all the memory, and lets a faulty one be found just past the object's edge.
void AccessCheck::look_near_home(u32 length, u8 stops) {
  const Guards& guards = *space_.guards;
  const Node node = terms_[address_.term];
  const bool has_base = node.op == Op::ADD && terms_[node.b].op == Op::CONSTANT;
  const u64 base = (offset_ + (has_base ? terms_[node.b].payload : 0)) & mask(32);
  const u64 size = space_.size();
  if (base + kNear >= size) return;
  const u64 inside = guards.find_without(base, base + kNear, guard::kForbidden);
  if (inside == base + kNear) return;
  const u64 first = guards.find_before(0, inside, guard::kForbidden);
  const u64 end = guards.find(inside, size, guard::kForbidden);
  if (first < kNear || end - first < length || guards.at(inside) & stops) return;

  u64 low = first;
  while (first - low < kNear && guards.at(low - 1) & guard::kForbidden) --low;
  const u64 high = guards.find_without(end, std::min(end + kNear, size), guard::kForbidden);
  is_wild_ = !lies_in(low, high);
  if (!is_wild_) lies_in(first, end - length + 1);
}

void AccessCheck::check_each(Candidates& cells, u32 length, u8 stops) {
  cells.narrow_to(kMostCellsChecked);
  std::vector<CellRun> runs;
  std::bitset<64> possible;
  for (u64 index = 0; index < cells.count(); ++index) {
    const u64 at = cells[index] + offset_;
    const bool traps = space_.guards->touches(at, length, stops);
    const Trap trap =
        traps ? trap_of(space_.guards->at(space_.guards->find(at, at + length, stops))) : Trap{};
    if (traps) possible.set(size_t(trap));
    if (runs.empty() || runs.back().trap != trap) runs.push_back({cells[index], trap, traps});
  }
  exploration_.run.spend_fuel(cells.count() / 4);
  for (size_t trap = 0; trap < possible.size(); ++trap) {
    if (possible[trap]) trap_if(leads_to(Trap(trap), runs.data(), runs.size()), Trap(trap));
  }
}

// The condition under which the access gives `trap`, as a balanced tree of comparisons.
Value AccessCheck::leads_to(Trap trap, const CellRun* runs, size_t count) {
  if (count == 1) return number(1, runs->traps && runs->trap == trap);
  const size_t half = count / 2;
  const Value low = leads_to(trap, runs, half), high = leads_to(trap, runs + half, count - half);
  const Value below = compare(Op::LT_U, address_, number(32, runs[half].first));
  return terms_.apply(Op::SELECT, 1, below, low, high);
}

// Where an object's size depends on the input, the access is compared with that term.
void AccessCheck::check_edges(u64 first, u64 end, Value length) {
  if (space_.guards->find(first, end, guard::kEdge) == end) return;
  SizedObjects& objects = space_.guarded->sized;
  const auto both = [&](Value one, Value other) {
    return terms_.apply(Op::SELECT, 1, one, other, number(1, 0));
  };
  const Value start = terms_.apply(Op::ADD, 32, address_, number(32, offset_));
  for (const SizedObject& object : objects.overlapping(first, end)) {
    // An access that starts before the object crosses a red zone, and has been caught there.
    const Value index = terms_.apply(Op::SUB, 32, start, number(32, object.base));
    const Value is_in_room = first >= object.base && end <= object.end
                                 ? number(1, 1)
                                 : compare(Op::LT_U, index, number(32, object.end - object.base));
    const Value reach = terms_.apply(Op::ADD, 32, index, length);
    if (exploration_.decide(
            both(length, both(is_in_room, compare(Op::LT_U, object.size, reach))))) {
      const Value near = terms_.apply(Op::ADD, 32, object.size, number(32, kNear));
      exploration_.decide(compare(Op::LT_U, index, near));
      const bool is_local = object.kind == SizedObject::LOCAL;
      trap_if(number(1, 1), is_local ? Trap::STACK_BUFFER_OVERFLOW : Trap::HEAP_OVERFLOW);
    }
    objects.settle(object);
  }
}

}  // namespace wasmtrail
