#include "exploration/merging/joining.hpp"

#include "memory/wide/gather.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kMostCells = 2048;  // The most cells in which two joined states may differ.

struct Cell {
  Space* space;
  u64 address;
  Value first, second;
};

bool same(Value left, Value right) {
  return left.term == right.term && (left.term || left.bits == right.bits);
}

// Whether a select may join two values. It would lose a pointer's bounds.
bool can_choose(const Terms& terms, Value first, Value second) {
  return terms[first.term].op != Op::POINTER && terms[second.term].op != Op::POINTER;
}

// Selects between two values. A counter becomes a sum of small selects, which is far easier to
// solve than selects among sums.
Value either(Terms& terms, Value condition, Value first, Value second) {
  if (same(first, second)) return first;
  const u32 width = first.width;
  if (first.term && second.term) {
    const Value change = terms.apply(Op::SUB, width, first, second);
    if (terms[change.term].depth < std::max(terms[first.term].depth, terms[second.term].depth)) {
      const Value step = terms.apply(Op::SELECT, width, condition, change, number(width, 0));
      return terms.apply(Op::ADD, width, second, step);
    }
  }
  return terms.apply(Op::SELECT, width, condition, first, second);
}

bool continues_term(Window window, u32 at) {
  return window.shadow[at] % 8 && window.shadow[at] == window.shadow[at - 1] + 1;
}

// Lists what differs in an aligned word, in cells that are likely to be the program's variables.
// Returns false if the difference cannot be joined.
bool compare_word(Terms& terms, Space& space, u64 address, Window first, std::vector<Cell>& cells) {
  const Window second = space.window(address);
  const auto differs = [&](u32 at) {
    return first.shadow[at] != second.shadow[at] ||
           (!first.shadow[at] && first.bytes[at] != second.bytes[at]);
  };
  const auto is_number = [&](u32 at) { return !first.shadow[at] && !second.shadow[at]; };
  const auto goes_on = [&](u32 at) {
    return continues_term(first, at) || continues_term(second, at) ||
           (at % 4 && differs(at) && is_number(at) && is_number(at - 1));
  };
  for (u32 at = 0, end; at < 8; at = end) {
    end = at + 1;
    if (!differs(at)) continue;
    while (end < 8 && goes_on(end)) ++end;
    const Window part{first.bytes + at, first.shadow + at};
    if (!space.may_hold_terms || has_marker(terms, part, end - at) || cells.size() == kMostCells)
      return false;
    const Cell& cell = cells.emplace_back(Cell{
        &space, address + at, assemble(terms, part, end - at), space.read(address + at, end - at)});
    if (!can_choose(terms, cell.first, cell.second)) return false;
  }
  return true;
}

}  // namespace

bool join(State& state, Value condition, const SavedState& first, const SavedState& second,
          const std::vector<u32>& live_slots) {
  if (first.spaces.sizes != second.spaces.sizes || !(first.scalars == second.scalars)) return false;
  Terms& terms = state.terms;
  const std::vector<Value>& firsts = first.stack->slots;
  Value* slots = state.stack.top->slots();
  for (const u32 slot : live_slots) {
    if (!same(firsts[slot], slots[slot]) && !can_choose(terms, firsts[slot], slots[slot]))
      return false;
  }
  std::vector<Cell> cells;
  bool is_possible = true;
  state.journal.for_each_difference(first.spaces.pages, [&](Space& space, u64 start, Window page) {
    for (u64 at = 0; at < kPageSize && is_possible; at += 8) {
      u8 padded[16] = {};  // A window may be read from any of its bytes.
      std::copy_n(page.bytes + at, 8, padded);
      is_possible = compare_word(terms, space, start + at, {padded, page.shadow + at}, cells);
    }
  });
  if (!is_possible) return false;

  const auto choose = [&](Value x, Value y) { return either(terms, condition, x, y); };
  for (const Cell& cell : cells) cell.space->write(cell.address, choose(cell.first, cell.second));
  for (const u32 slot : live_slots) slots[slot] = choose(firsts[slot], slots[slot]);
  return true;
}

}  // namespace wasmtrail
