// The arena of terms. Terms are immutable, hash-consed, and simplified as they are built.
#pragma once

#include <unordered_map>
#include <vector>

#include "base/reservation.hpp"
#include "terms/primitives.hpp"
#include "terms/term_table.hpp"

namespace wasmtrail {

// An index into the arena. Zero stands for no term.
using TermId = u32;
constexpr TermId kSeveralVariables = ~TermId{0};

// A number, or a term. A term's number under the current input is looked up when a decision
// needs it, so a value stays right when the input changes.
struct Value {
  u64 bits = 0;  // Meaningless when there is a term.
  TermId term = 0;
  u32 width = 0;
};

inline Value number(u32 width, u64 bits) { return {bits & mask(width), 0, width}; }

// A term: an operator, up to three operands, and facts about it that are computed once.
struct Node {
  Op op;
  u8 width;
  std::uint16_t depth = 0;  // The length of its longest chain of operands. It saturates.
  TermId a = 0, b = 0, c = 0;
  u64 payload = 0;           // A constant's bits, or a variable's ordinal.
  u64 may_be_one = 0;        // A mask of the bits that are not known to be zero.
  u64 hash = 0;              // A hash of the structure alone, the same in every process.
  TermId sole_variable = 0;  // Its only variable, zero if it has none, or kSeveralVariables.
  u32 inputs_end = 0;        // One past the highest ordinal of its variables.
};

// A one-bit term, or its negation.
struct Literal {
  TermId atom;
  bool positive;

  Literal operator!() const { return {atom, !positive}; }
  bool operator==(Literal other) const { return atom == other.atom && positive == other.positive; }
};

class Terms {
 public:
  Terms();

  const Node& operator[](TermId id) const { return nodes_[id]; }
  size_t size() const { return size_; }

  Value apply(Op op, u32 width, Value a, Value b = {}, Value c = {}) {
    if (a.term | b.term | c.term) return apply_symbolic(op, width, a, b, c);
    return {fold(op, width, a.width, a.bits, b.bits, c.bits), 0, width};
  }
  Value apply_symbolic(Op op, u32 width, Value a, Value b, Value c);
  // Marks an address as usable only within one block; see `Op::POINTER`.
  Value bounded_pointer(Value address, u64 base, Value size);
  Value without_bounds(Value value) const;

  TermId constant(u32 width, u64 bits);
  // The input that a path creates `ordinal`-th.
  TermId variable(u32 ordinal, u32 width);
  TermId make(Op op, u32 width, TermId a, TermId b = 0, TermId c = 0);
  TermId make_unsimplified(Op op, u32 width, TermId a, TermId b = 0, TermId c = 0);

  // The term `entries[index]`. There must be an entry for every value of the index's width.
  TermId lookup(u32 width, TermId index, std::vector<u64> entries);
  const u64* entries_of(const Node& lookup) const {
    return reinterpret_cast<const u64*>(nodes_[lookup.b].payload);
  }
  // A term equal to a lookup, made of primitives, for a solver that knows only those.
  TermId expand_lookup(TermId id);

  // Records that the current path leaves a term only one value, which `apply` then uses instead.
  void pin(TermId id, u64 bits);
  size_t pin_mark() const { return pins_.size(); }
  void unpin_since(size_t mark);

  TermId term_of(Value value) {
    return value.term ? value.term : constant(value.width, value.bits);
  }
  Value value_of(TermId id) const;
  TermId term_of(Literal literal);
  Literal literal_of(TermId condition) const;

  // How often each rule of the simplifier has applied.
  std::vector<u64> rule_uses;

 private:
  // One shard of the hash-consing table. With many shards, no single rehash is slow or large.
  struct Table {
    std::vector<TermId> slots = std::vector<TermId>(64);
    size_t count = 0;
  };
  static constexpr u32 kTableBits = 6;

  struct Pin {
    TermId term;
    u64 bits;
  };

  Value settled(Value value, int reach = 3) const;
  Node describe(Op op, u32 width, TermId a, TermId b, TermId c) const;
  TermId intern(const Node& node);
  void grow(Table& table);

  Reservation<Node> nodes_;
  size_t size_ = 1;
  Table tables_[1 << kTableBits];
  std::unordered_multimap<u64, std::vector<u64>> lookup_tables_;  // By a hash of their entries.
  std::unordered_map<TermId, TermId> expansions_;
  std::vector<Pin> pins_;
  TermTable<u32> pin_numbers_;  // By term: one more than an index into pins_, or zero.
};

}  // namespace wasmtrail
