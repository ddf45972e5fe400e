#include "path/ranges.hpp"

namespace wasmtrail {
namespace {

// How many nodes an estimate looks at. It also bounds the recursion.
constexpr int kBudget = 16;

// Adding the sign bit turns the signed order into the unsigned one, and back.
u64 bias(Op comparison, u32 width) { return comparison == Op::LT_S ? sign_bit(width) : 0; }

Interval scaled(Interval interval, u64 factor) {
  u64 span;
  if (__builtin_mul_overflow(interval.span, factor, &span) || span > mask(interval.width)) {
    return Interval::all(interval.width);
  }
  return {(interval.first * factor) & mask(interval.width), span, interval.width};
}

}  // namespace

Interval Ranges::of(TermId id) const {
  int budget = kBudget;
  return estimate(id, budget);
}

Interval Ranges::estimate(TermId id, int& budget) const {
  const Node& node = terms_[id];
  if (node.op == Op::CONSTANT) return {node.payload, 0, node.width};
  Interval interval{0, node.may_be_one, node.width};
  if (id < latest_.size() && latest_[id]) interval = bounds_[latest_[id] - 1].interval;
  if (!node.a || --budget < 0) return interval;
  return interval.intersect(from_operands(node, budget));
}

Interval Ranges::from_operands(const Node& node, int& budget) const {
  const u32 width = node.width;
  const auto operand = [&](TermId id) { return estimate(id, budget); };
  const bool by_constant = terms_[node.b].op == Op::CONSTANT;
  const u64 constant = terms_[node.b].payload;
  switch (node.op) {
    case Op::ADD:
    case Op::SUB: {
      const Interval left = operand(node.a), right = operand(node.b);
      return left.plus(node.op == Op::ADD ? right : right.negated());
    }
    case Op::MUL:
      return by_constant ? scaled(operand(node.a), constant) : Interval::all(width);
    case Op::SHL:
      if (!by_constant || constant >= width) break;
      return scaled(operand(node.a), u64{1} << constant);
    case Op::SHR_U:
    case Op::DIV_U: {
      if (!by_constant) break;
      const Interval left = operand(node.a);
      return Interval::between(fold(node.op, width, width, left.least(), constant, 0),
                               fold(node.op, width, width, left.greatest(), constant, 0), width);
    }
    case Op::REM_U: {
      const Interval divisor = operand(node.b);
      if (divisor.contains(0)) break;
      return {0, divisor.greatest() - 1, width};
    }
    case Op::REM_S: {
      if (!by_constant || to_signed(constant, width) <= 0) break;
      const bool may_be_negative = operand(node.a).greatest() >= sign_bit(width);
      return Interval::between(may_be_negative ? 1 - constant : 0, constant - 1, width);
    }
    case Op::AND:
      return {0, operand(node.a).greatest(), width};
    case Op::EXTEND_U:
    case Op::EXTEND_S: {
      const u64 offset = node.op == Op::EXTEND_S ? sign_bit(terms_[node.a].width) : 0;
      const Interval inner = operand(node.a).plus(offset);
      return Interval::between(inner.least() - offset, inner.greatest() - offset, width);
    }
    case Op::EXTRACT: {
      const Interval whole = operand(node.a);
      if (constant != 0 || whole.span > mask(width)) break;
      return {whole.first & mask(width), whole.span, width};
    }
    case Op::SELECT: {
      const Interval chosen = operand(node.b), otherwise = operand(node.c);
      return Interval::between(std::min(chosen.least(), otherwise.least()),
                               std::max(chosen.greatest(), otherwise.greatest()), width);
    }
    default:
      break;
  }
  return Interval::all(width);
}

std::optional<bool> Ranges::truth(TermId atom) const {
  const Node& node = terms_[atom];
  if (node.op != Op::EQ && node.op != Op::LT_U && node.op != Op::LT_S) return {};
  const u64 offset = bias(node.op, terms_[node.a].width);
  const Interval left = of(node.a).plus(offset), right = of(node.b).plus(offset);
  if (node.op == Op::EQ) {
    if (!left.meets(right)) return false;
    if (left.span == 0 && right.span == 0) return true;
  } else {
    if (left.greatest() < right.least()) return true;
    if (left.least() >= right.greatest()) return false;
  }
  return {};
}

void Ranges::learn(Literal literal) {
  const Node& node = terms_[literal.atom];
  const u32 width = terms_[node.a].width;
  if (node.op == Op::EQ && literal.positive) {
    confine(node.a, of(node.b));
    confine(node.b, of(node.a));
  } else if (node.op == Op::EQ && terms_[node.b].op == Op::CONSTANT) {
    // An interval can lose only an end.
    const u64 excluded = terms_[node.b].payload;
    const Interval before = of(node.a);
    if (before.span && (before.first == excluded || before.last() == excluded)) {
      confine(node.a,
              {(before.first + (before.first == excluded)) & mask(width), before.span - 1, width});
    }
  } else if (node.op == Op::LT_U || node.op == Op::LT_S) {
    const u64 offset = bias(node.op, width), gap = literal.positive;
    const TermId low = literal.positive ? node.a : node.b,
                 high = literal.positive ? node.b : node.a;
    confine(low, Interval::between(0, of(high).plus(offset).greatest() - gap, width).plus(offset));
    confine(high,
            Interval::between(of(low).plus(offset).least() + gap, mask(width), width).plus(offset));
  }
}

void Ranges::confine(TermId id, Interval interval) {
  const Node& node = terms_[id];
  if (node.op == Op::CONSTANT) return;
  if (node.op == Op::ADD && terms_[node.b].op == Op::CONSTANT) {
    return confine(node.a, interval.plus(0 - terms_[node.b].payload));
  }
  const Interval before = of(id), after = before.intersect(interval);
  if (after.span >= before.span) return;
  if (id >= latest_.size()) latest_.resize(terms_.size());
  bounds_.push_back({id, latest_[id], after});
  latest_[id] = u32(bounds_.size());
}

void Ranges::forget_since(size_t mark) {
  for (; bounds_.size() > mark; bounds_.pop_back()) {
    latest_[bounds_.back().term] = bounds_.back().replaced;
  }
}

}  // namespace wasmtrail
