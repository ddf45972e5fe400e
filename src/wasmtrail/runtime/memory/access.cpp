#include "memory/access.hpp"

#include <algorithm>
#include <optional>

#include "checks/accesses.hpp"
#include "machine/machine.hpp"
#include "memory/candidates.hpp"

namespace wasmtrail {
namespace {

// A load looks at this many cells, and takes them if they form few enough runs of equal values.
constexpr u64 kMostCellsRead = 1 << 16;
constexpr size_t kMostRuns = 1024;
constexpr u64 kMostCellsWritten = 1024;
// A bulk operation up to this length is done as loads and stores, so it need not fix its address.
constexpr u64 kShortLength = 64;
// Enough to see through a word of eight bytes, each of which eight cells of a store cover.
constexpr int kMostNodesResolved = 100;
constexpr u64 kChunkSize = 1 << 21;

bool same(Value left, Value right) {
  return left.term == right.term && (left.term || left.bits == right.bits);
}

// Every candidate cell of a write becomes symbolic. A wide range is often only a loose estimate,
// so it is cut finer, though not into more paths than an enumeration allows.
u64 window_for_writing(const Candidates& candidates) {
  const u64 count = candidates.count();
  return count <= kMostCellsWritten ? count : std::clamp<u64>(count / 256, 16, kMostCellsWritten);
}

class Access {
 public:
  Access(Machine& machine, Space& space, Value address, u64 offset)
      : machine_(machine),
        terms_(machine.terms),
        space_(space),
        check_(machine, space, address, offset),
        address_(check_.address()),
        offset_(offset) {}

  Value load(u32 length) {
    // The word-at-a-time loops of string functions may read past the end, but not start there.
    const u32 checked = machine_.reads_whole_words() ? 1 : length;
    Candidates cells = check_.cells(length, checked, Use::READ);
    return read(cells, length);
  }

  void store(Value value) {
    const u32 length = value.width / 8;
    Candidates cells = check_.cells(length, length, Use::WRITE);
    cells.narrow_to(window_for_writing(cells));
    machine_.note_effect();
    if (cells.count() == 1) return space_.write(cells.front() + offset_, value);
    // Cells that overlap are written by the byte, or each would be nested in all the later ones.
    const u32 part = cells.least_gap() < length ? 1 : length;
    for (u64 index = 0; index < cells.count(); ++index) {
      if (check_.has_ruled_out(cells[index])) continue;
      const Value here = is_at(cells[index]);
      for (u32 at = 0; at < length; at += part) {
        const Value bits = terms_.apply(Op::EXTRACT, 8 * part, value, number(8, 8 * at));
        write_if(here, cells[index] + offset_ + at, bits);
      }
    }
  }

  void check_range_bounds(Value length) { check_.range_bounds(length); }
  u64 check_range_guards(Value length, Use use) { return check_.range_guards(length, use); }

  // Writes `part(index)` at each index that is below some of the possible lengths but not all.
  template <class Part>
  void write_tail(u64 start, Value length, const Candidates& lengths, u32 step, Part part) {
    const u64 end = std::min(lengths.back(), space_.size() - start);
    for (u64 index = lengths.front() / step * step; index + step <= end; index += step) {
      write_if(compare(Op::LT_U, number(32, index), length), start + index, part(index));
    }
  }

 private:
  Value compare(Op op, Value left, Value right) { return terms_.apply(op, 1, left, right); }
  Value is_at(u64 cell) { return compare(Op::EQ, address_, number(32, cell)); }

  void write_if(Value condition, u64 at, Value value) {
    const Value before = space_.read(at, value.width / 8);
    space_.write(at, terms_.apply(Op::SELECT, value.width, condition, value, before));
  }

  struct Run {
    u64 first;
    Value value;
  };

  Value read(Candidates& cells, u32 length) {
    if (cells.count() == 1) return space_.read(cells.front() + offset_, length);
    cells.narrow_to(kMostCellsRead);
    for (std::vector<Run> runs;; runs.clear(), cells.halve()) {
      for (u64 index = 0; index < cells.count() && runs.size() <= kMostRuns; ++index) {
        int budget = kMostNodesResolved;
        const Value value =
            resolve(space_.read(cells[index] + offset_, length), cells[index], budget);
        if (runs.empty() || !same(runs.back().value, value)) runs.push_back({cells[index], value});
      }
      machine_.spend_fuel(cells.count());
      if (runs.size() <= kMostRuns) return choose(runs.data(), runs.size());
    }
  }

  // What `value` is when the address is `cell`. That settles the conditions left by a store to the
  // same address, so what it wrote comes back as the same term.
  Value resolve(Value value, u64 cell, int& budget) {
    if (!value.term || --budget < 0) return value;
    const Node node = terms_[value.term];
    const auto part = [&](TermId id) { return resolve(terms_.value_of(id), cell, budget); };
    switch (node.op) {
      case Op::EQ: {
        if (!is_equation(node)) return value;
        const Node here = terms_[is_at(cell).term];
        return is_equation(here) && here.a == node.a ? number(1, here.b == node.b) : value;
      }
      case Op::SELECT: {
        const Value condition = part(node.a);
        return condition.term ? value : part(condition.bits ? node.b : node.c);
      }
      case Op::CONCAT:
      case Op::EXTRACT:
      case Op::EXTEND_U: {
        const Value first = part(node.a), second = node.b ? part(node.b) : Value{};
        return terms_.apply(node.op, node.width, first, second);
      }
      default:
        return value;
    }
  }

  bool is_equation(const Node& node) const {
    return node.op == Op::EQ && terms_[node.b].op == Op::CONSTANT;
  }

  // A balanced tree of comparisons with the address.
  Value choose(const Run* runs, size_t count) {
    if (count == 1) return runs->value;
    const size_t half = count / 2;
    const Value low = choose(runs, half), high = choose(runs + half, count - half);
    const Value below = compare(Op::LT_U, address_, number(32, runs[half].first));
    return terms_.apply(Op::SELECT, low.width, below, low, high);
  }

  Machine& machine_;
  Terms& terms_;
  Space& space_;
  AccessCheck check_;
  Value address_;
  u64 offset_;
};

// Calls `visit(offset, size)` on the words that make up a short range.
template <class Visit>
void for_each_word(u64 length, Visit visit) {
  for (u64 offset = 0, size; offset < length; offset += size) {
    size = length - offset >= 4 ? 4 : 1;
    visit(offset, u32(size));
  }
}

// Calls `visit(offset, size)` on parts of a range, each too short to delay a stop.
template <class Visit>
void for_each_chunk(Machine& machine, u64 length, Visit visit) {
  for (u64 offset = 0; offset < length; offset += kChunkSize) {
    if (offset) machine.halt_if_interrupted();
    visit(offset, std::min(kChunkSize, length - offset));
  }
}

Candidates narrow_length(Machine& machine, Value length, u64 limit) {
  Candidates lengths(machine, length, std::min(limit, mask(32)));
  for (const u64 window = window_for_writing(lengths);
       lengths.count() > window || lengths.back() - lengths.front() > 8 * kMostCellsWritten;) {
    lengths.halve();
  }
  machine.spend_fuel(lengths.back() / 8);
  return lengths;
}

}  // namespace

Value load(Machine& machine, Space& space, Value address, u64 offset, u32 length) {
  const u64 at = address.bits + offset;
  if (!address.term && at + length <= space.size() && is_unguarded(space, at, length, Use::READ)) {
    return space.read(at, length);
  }
  return Access(machine, space, address, offset).load(length);
}

void store(Machine& machine, Space& space, Value address, u64 offset, Value value) {
  const u64 at = address.bits + offset, length = value.width / 8;
  if (!address.term && at + length <= space.size() &&
      is_unguarded(space, at, u32(length), Use::WRITE)) {
    machine.note_effect();
    return space.write(at, value);
  }
  Access(machine, space, address, offset).store(value);
}

void check_range(Machine& machine, Space& space, Value address, Value length, Use use) {
  AccessCheck check(machine, space, address, 0);
  check.range_bounds(length);
  check.range_guards(length, use);
}

void fill(Machine& machine, Space& space, Value address, Value pattern, Value length) {
  const u32 step = pattern.width / 8;
  length = machine.terms.without_bounds(length);
  Access access(machine, space, address, 0);
  access.check_range_bounds(length);
  if (address.term && !length.term && length.bits <= kShortLength) {
    for (u64 at = 0; at < length.bits; at += step) store(machine, space, address, at, pattern);
    return;
  }
  const u64 start = access.check_range_guards(length, Use::WRITE);
  const Candidates lengths = narrow_length(machine, length, space.size());
  machine.note_effect();
  const u64 certain = std::min(lengths.front(), space.size() - start);
  if (step == 1 || !(pattern.term || pattern.bits)) {
    for_each_chunk(machine, certain, [&](u64 at, u64 size) {
      space.fill(start + at, step == 1 ? pattern : number(8, 0), size);
    });
  } else {
    for (u64 at = 0; at + step <= certain; at += step) space.write(start + at, pattern);
  }
  access.write_tail(start, length, lengths, step, [&](u64) { return pattern; });
}

void copy(Machine& machine, Space& space, Value address, Space& source, Value from, Value length) {
  length = machine.terms.without_bounds(length);
  Access writing(machine, space, address, 0), reading(machine, source, from, 0);
  reading.check_range_bounds(length);
  writing.check_range_bounds(length);
  // Everything is read before anything is written, since the ranges may overlap.
  std::vector<Value> held;
  if ((address.term || from.term) && !length.term && length.bits <= kShortLength) {
    for_each_word(length.bits,
                  [&](u64 at, u32 size) { held.push_back(load(machine, source, from, at, size)); });
    auto next = held.begin();
    for_each_word(length.bits, [&](u64 at, u32) { store(machine, space, address, at, *next++); });
    return;
  }
  const u64 origin = reading.check_range_guards(length, Use::READ);
  const u64 start = writing.check_range_guards(length, Use::WRITE);
  const Candidates lengths = narrow_length(machine, length, std::min(space.size(), source.size()));
  for (u64 index = lengths.front(); index < lengths.back(); ++index) {
    held.push_back(origin + index < source.size() ? source.read(origin + index, 1) : number(8, 0));
  }
  machine.note_effect();
  for_each_chunk(machine, lengths.front(), [&](u64 done, u64 size) {
    const u64 at = start > origin ? lengths.front() - done - size : done;  // They may overlap.
    space.copy(start + at, source, origin + at, size);
  });
  writing.write_tail(start, length, lengths, 1,
                     [&](u64 index) { return held[index - lengths.front()]; });
}

}  // namespace wasmtrail
