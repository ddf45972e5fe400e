// Builds terms: constant folding, known bits, pointer bounds, lookup tables and hash-consing.
#include "terms/terms.hpp"

#include <algorithm>
#include <new>

#include "terms/rules.hpp"

namespace wasmtrail {
namespace {

// Shadow memory keeps a term and a byte index in 32 bits.
constexpr size_t kMostTerms = size_t{1} << 29;

bool commutes(Op op) {
  return op == Op::ADD || op == Op::MUL || op == Op::AND || op == Op::OR || op == Op::XOR ||
         op == Op::EQ;
}

TermId join_variables(TermId left, TermId right) {
  return !left || left == right ? right : !right ? left : kSeveralVariables;
}

u64 low_zeros(u64 bits, u32 count) { return count < 64 ? bits >> count << count : 0; }

// Known-bits analysis. The result may have too many bits set, but never too few.
u64 bits_that_may_be_one(Op op, u32 width, const Node& a, const Node& b, const Node& c) {
  const u64 all = mask(width), left = a.may_be_one, right = b.may_be_one;
  const bool by_constant = b.op == Op::CONSTANT;
  u64 most;
  switch (op) {
    case Op::AND:
      return left & right;
    case Op::OR:
    case Op::XOR:
      return left | right;
    case Op::ADD:
      if (__builtin_add_overflow(left, right, &most)) most = all;
      return low_zeros(smear(most) & all, trailing_zeros(left | right));
    case Op::SUB:
      return low_zeros(all, trailing_zeros(left | right));
    case Op::MUL:
      if (__builtin_mul_overflow(left, right, &most)) most = all;
      return low_zeros(smear(most) & all, trailing_zeros(left) + trailing_zeros(right));
    case Op::DIV_U:
      return by_constant && right ? smear(left / right) : all;
    case Op::REM_U:
      return by_constant && right ? smear(std::min(left, right - 1)) : smear(left);
    case Op::SHL:
      return by_constant ? fold(op, width, width, left, right, 0) : all;
    case Op::SHR_U:
      return by_constant ? fold(op, width, width, left, right, 0) : smear(left);
    case Op::CLZ:
    case Op::CTZ:
    case Op::POPCNT:
      return smear(width) & all;
    case Op::LOOKUP:  // A table's `may_be_one` is the union of its entries.
      return right;
    case Op::SELECT:
      return right | c.may_be_one;
    case Op::EXTRACT:
    case Op::CONCAT:
    case Op::EXTEND_U:
    case Op::EXTEND_S:
    case Op::POINTER:
      return fold(op, width, a.width, left, right, 0);
    default:
      return all;
  }
}

}  // namespace

Terms::Terms() : rule_uses(rules().size()), nodes_(kMostTerms) { nodes_[0] = {Op::CONSTANT, 1}; }

static Value without_payload(Value value) {
  if (value.term || !value.width) return value;
  return number(value.width, value.width == 32 ? canonical(bit_cast<float>(u32(value.bits)))
                                               : canonical(bit_cast<double>(value.bits)));
}

Value Terms::apply_symbolic(Op op, u32 width, Value a, Value b, Value c) {
  a = settled(a), b = settled(b), c = settled(c);
  if (!(a.term | b.term | c.term)) return apply(op, width, a, b, c);
  if (op == Op::SELECT) {
    a = without_bounds(a);
    if (!a.term) return a.bits ? b : c;
  }
  // Optimised code leaves a NaN's payload open where only arithmetic will see it.
  if (Op::FADD <= op && op <= Op::FLE) a = without_payload(a), b = without_payload(b);
  const bool left_points = nodes_[a.term].op == Op::POINTER;
  const bool right_points = nodes_[b.term].op == Op::POINTER;
  if (!left_points && !right_points && nodes_[c.term].op != Op::POINTER) {
    const TermId first = term_of(a), second = b.width ? term_of(b) : 0;
    return settled(value_of(make(op, width, first, second, c.width ? term_of(c) : 0)));
  }

  const Node left = nodes_[a.term], right = nodes_[b.term];
  const Value plain = apply(op, width, without_bounds(a), without_bounds(b), without_bounds(c));
  if (left_points != right_points && (op == Op::ADD || (op == Op::SUB && left_points))) {
    const Node& pointer = left_points ? left : right;
    return bounded_pointer(plain, nodes_[pointer.b].payload, value_of(pointer.c));
  }
  // Optimisers reach one block from another as p + (q - p). Marking the distance as a pointer
  // to anywhere makes that sum lose its bounds.
  if (op == Op::SUB && left_points && left.b != right.b) {
    return bounded_pointer(plain, 0, number(width, mask(width)));
  }
  return plain;
}

Value Terms::bounded_pointer(Value address, u64 base, Value size) {
  const TermId at = term_of(address), from = constant(address.width, base);
  return value_of(
      make_unsimplified(Op::POINTER, address.width, at, from, term_of(without_bounds(size))));
}

Value Terms::without_bounds(Value value) const {
  const Node& node = nodes_[value.term];
  return node.op == Op::POINTER ? value_of(node.a) : value;
}

TermId Terms::constant(u32 width, u64 bits) {
  bits &= mask(width);
  return intern({Op::CONSTANT, u8(width), 0, 0, 0, 0, bits, bits, mix(mix(1, width), bits)});
}

TermId Terms::variable(u32 ordinal, u32 width) {
  const u64 hash = mix(mix(2, width), ordinal);
  const TermId id = intern({Op::VARIABLE, u8(width), 0, 0, 0, 0, ordinal, mask(width), hash});
  nodes_[id].inputs_end = ordinal + 1;
  return nodes_[id].sole_variable = id;
}

TermId Terms::make(Op op, u32 width, TermId a, TermId b, TermId c) {
  const Node &first = nodes_[a], &second = nodes_[b], &third = nodes_[c];
  if (first.op == Op::CONSTANT && second.op == Op::CONSTANT && third.op == Op::CONSTANT) {
    return constant(width,
                    fold(op, width, first.width, first.payload, second.payload, third.payload));
  }
  if (commutes(op) && second.op != Op::CONSTANT &&
      (first.op == Op::CONSTANT || first.hash > second.hash)) {
    std::swap(a, b);
  }
  const Node node = describe(op, width, a, b, c);
  const TermId simpler = simplify(*this, node);
  return simpler ? simpler : intern(node);
}

TermId Terms::make_unsimplified(Op op, u32 width, TermId a, TermId b, TermId c) {
  return intern(describe(op, width, a, b, c));
}

Value Terms::value_of(TermId id) const {
  const Node& node = nodes_[id];
  return node.op == Op::CONSTANT ? Value{node.payload, 0, node.width} : Value{0, id, node.width};
}

TermId Terms::term_of(Literal literal) {
  return literal.positive ? literal.atom : make(Op::XOR, 1, literal.atom, constant(1, 1));
}

Literal Terms::literal_of(TermId condition) const {
  const Node& node = nodes_[condition];
  const bool negated = node.op == Op::XOR && nodes_[node.b].op == Op::CONSTANT;
  return negated ? Literal{node.a, !nodes_[node.b].payload} : Literal{condition, true};
}

TermId Terms::lookup(u32 width, TermId index, std::vector<u64> entries) {
  if (nodes_[index].op == Op::CONSTANT) return constant(width, entries[nodes_[index].payload]);
  u64 hash = 3, ones = 0, differences = 0;
  for (const u64 entry : entries) {
    hash = (hash ^ hash >> 29 ^ entry) * 0x9e3779b97f4a7c15;
    ones |= entry;
    differences |= entry ^ entries[0];
  }
  if (!differences) return constant(width, ones);
  const auto [first, last] = lookup_tables_.equal_range(hash);
  auto kept = std::find_if(first, last, [&](const auto& each) { return each.second == entries; });
  if (kept == last) kept = lookup_tables_.emplace(hash, std::move(entries));
  const u64 address = reinterpret_cast<u64>(kept->second.data());
  const TermId table = intern({Op::CONSTANT, 64, 0, 0, 0, 0, address, ones, mix(hash, 3)});
  return make_unsimplified(Op::LOOKUP, width, index, table);
}

// Builds a tree of selects, one level for each bit of the index. Equal halves share one term.
TermId Terms::expand_lookup(TermId id) {
  TermId& expansion = expansions_[id];
  if (expansion) return expansion;
  const Node node = nodes_[id];
  std::vector<TermId> level(size_t{1} << nodes_[node.a].width);
  for (size_t at = 0; at < level.size(); ++at)
    level[at] = constant(node.width, entries_of(node)[at]);
  for (u32 position = 0; level.size() > 1; ++position, level.resize(level.size() / 2)) {
    const TermId bit = make_unsimplified(Op::EXTRACT, 1, node.a, constant(8, position));
    for (size_t at = 0; at < level.size(); at += 2) {
      const TermId low = level[at], high = level[at + 1];
      level[at / 2] = low == high ? low : make_unsimplified(Op::SELECT, node.width, bit, high, low);
    }
  }
  return expansion = level[0];
}

void Terms::pin(TermId id, u64 bits) {
  if (id >= pin_numbers_.size()) pin_numbers_.resize(size_);
  if (pin_numbers_[id]) return;
  pins_.push_back({id, bits});
  pin_numbers_[id] = u32(pins_.size());
}

void Terms::unpin_since(size_t mark) {
  for (; pins_.size() > mark; pins_.pop_back()) pin_numbers_[pins_.back().term] = 0;
}

// Replaces a pinned term by its number. It looks through up to `reach` conversions and negations,
// since the engines do not all apply those at the same moment.
Value Terms::settled(Value value, int reach) const {
  if (!value.term || pins_.empty()) return value;
  if (value.term < pin_numbers_.size() && pin_numbers_[value.term])
    return number(value.width, pins_[pin_numbers_[value.term] - 1].bits);
  const Node &node = nodes_[value.term], &second = nodes_[node.b];
  const bool converts = node.op == Op::EXTEND_U || node.op == Op::EXTEND_S ||
                        node.op == Op::EXTRACT || (node.op == Op::XOR && second.op == Op::CONSTANT);
  if (!converts || !reach) return value;
  const Value first = settled(value_of(node.a), reach - 1);
  if (first.term) return value;
  return number(value.width, fold(node.op, node.width, first.width, first.bits, second.payload, 0));
}

Node Terms::describe(Op op, u32 width, TermId a, TermId b, TermId c) const {
  const Node &first = nodes_[a], &second = nodes_[b], &third = nodes_[c];
  const auto deepest = std::max({first.depth, second.depth, third.depth});
  Node node{op, u8(width), std::uint16_t(deepest + (deepest < UINT16_MAX)), a, b, c};
  node.inputs_end = std::max({first.inputs_end, second.inputs_end, third.inputs_end});
  node.may_be_one = bits_that_may_be_one(op, width, first, second, third);
  node.hash = mix(mix(u64(op) << 8 | width, first.hash), second.hash + 3 * third.hash);
  node.sole_variable = join_variables(first.sole_variable,
                                      join_variables(second.sole_variable, third.sole_variable));
  return node;
}

TermId Terms::intern(const Node& node) {
  Table& table = tables_[node.hash >> (64 - kTableBits)];
  const size_t last = table.slots.size() - 1;
  size_t slot = node.hash & last;
  for (; table.slots[slot]; slot = (slot + 1) & last) {
    const Node& other = nodes_[table.slots[slot]];
    if (other.hash == node.hash && other.op == node.op && other.width == node.width &&
        other.a == node.a && other.b == node.b && other.c == node.c &&
        other.payload == node.payload) {
      return table.slots[slot];
    }
  }
  if (size_ == kMostTerms) throw std::bad_alloc();
  const TermId id = table.slots[slot] = TermId(size_++);
  nodes_[id] = node;
  if (2 * ++table.count > last) grow(table);
  return id;
}

void Terms::grow(Table& table) {
  std::vector<TermId> slots(2 * table.slots.size());
  const size_t last = slots.size() - 1;
  for (const TermId id : table.slots) {
    if (!id) continue;
    size_t slot = nodes_[id].hash & last;
    while (slots[slot]) slot = (slot + 1) & last;
    slots[slot] = id;
  }
  table.slots = std::move(slots);
}

}  // namespace wasmtrail
