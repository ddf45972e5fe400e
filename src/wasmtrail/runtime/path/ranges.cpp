// Estimates a term's interval from its operands, and pushes a literal's bounds down to them.
#include "path/ranges.hpp"

#include "path/images.hpp"

namespace wasmtrail {
namespace {

// How many nodes an estimate looks at. It also bounds the recursion.
constexpr int kBudget = 64;
// How many levels of operands below a comparison are narrowed by its bounds.
constexpr int kMostDepth = 10;

}  // namespace

Interval Ranges::of(TermId id) const {
  int budget = kBudget;
  return estimate(id, budget);
}

std::optional<bool> Ranges::truth(TermId atom) const {
  const Interval range = of(atom);
  if (range.span) return {};
  return range.first != 0;
}

Interval Ranges::estimate(TermId id, int& budget) const {
  const Node& node = terms_[id];
  if (node.op == Op::CONSTANT) return {node.payload, 0, node.width};
  Interval interval{0, node.may_be_one, node.width};
  if (id < latest_.size() && latest_[id]) interval = records_[latest_[id] - 1].interval;
  if (!node.a || !interval.span || --budget < 0) return interval;
  return interval.intersect(from_operands(node, budget));
}

Interval Ranges::from_operands(const Node& node, int& budget) const {
  if (node.op == Op::SELECT) return of_choice(node, budget);
  if (node.op == Op::POINTER) return estimate(node.a, budget);
  if (node.op == Op::LOOKUP) return looked_up(terms_, node, estimate(node.a, budget));
  if (node.b) {
    // The operand that is likely smaller goes first, or a long chain would use up the budget.
    if (terms_[node.a].sole_variable == kSeveralVariables) {
      const Interval right = estimate(node.b, budget);
      return combined(node.op, node.width, estimate(node.a, budget), right);
    }
    const Interval left = estimate(node.a, budget);
    return combined(node.op, node.width, left, estimate(node.b, budget));
  }
  return converted(node.op, node.width, estimate(node.a, budget));
}

Interval Ranges::of_choice(const Node& node, int& budget) const {
  const Interval condition = estimate(node.a, budget);
  if (!condition.span) return estimate(condition.first ? node.b : node.c, budget);

  // The arms of a minimum or a maximum are the operands of its condition.
  const Node& test = terms_[node.a];
  const auto arm = [&](TermId id, bool truth) {
    const Interval range = estimate(id, budget);
    if (!is_comparison(test.op) || (id != test.a && id != test.b)) return range;
    const Node& other = terms_[id == test.a ? test.b : test.a];
    if (other.op != Op::CONSTANT) return range;
    const auto allowed = solutions(test.op, truth, id == test.a, other.payload, node.width);
    return allowed ? range.intersect(*allowed) : range;
  };
  const Interval chosen = arm(node.b, true);
  return chosen.join(arm(node.c, false));
}

void Ranges::learn(Literal literal) {
  const Node& node = terms_[literal.atom];
  record(literal.atom, Interval::only(literal.positive, 1));
  if (!is_comparison(node.op)) return;

  const Interval left = of(node.a), right = of(node.b);
  if (node.op == Op::EQ && literal.positive) {
    confine(node.a, right);
    confine(node.b, left);
  } else if (node.op == Op::EQ) {
    if (!right.span) confine(node.a, right.complement());
    if (!left.span) confine(node.b, left.complement());
  } else {
    // Each side is bounded by the most permissive value of the other.
    const u64 offset = bias(node.op, left.width);
    for (const bool for_left : {true, false}) {
      const Interval keys = (for_left ? right : left).plus(offset);
      const u64 limit = (for_left == literal.positive ? keys.greatest() : keys.least()) ^ offset;
      if (const auto allowed = solutions(node.op, literal.positive, for_left, limit, left.width)) {
        confine(for_left ? node.a : node.b, *allowed);
      }
    }
  }
}

void Ranges::confine(TermId id, Interval interval, int depth) {
  const Node& node = terms_[id];
  if (node.op == Op::CONSTANT || interval.is_all()) return;
  const Interval before = of(id), after = before.intersect(interval);
  if (after.span >= before.span) return;
  record(id, after);
  if (node.a && depth < kMostDepth) confine_operands(node, after, depth + 1);
}

void Ranges::confine_operands(const Node& node, Interval interval, int depth) {
  const u32 from = terms_[node.a].width;
  switch (node.op) {
    case Op::ADD:
      if (terms_[node.b].op != Op::CONSTANT) return;
      return confine(node.a, interval.plus(0 - terms_[node.b].payload), depth);
    case Op::EXTEND_U:
    case Op::EXTEND_S:
      return confine(node.a, truncated(interval, from), depth);
    case Op::CONCAT: {
      const u32 low = node.width - from;
      confine(node.a, Interval::between(interval.least() >> low, interval.greatest() >> low, from),
              depth);
      return confine(node.b, truncated(interval, low), depth);
    }
    case Op::SHL: {
      // Only if no bit is shifted out.
      const u64 count = terms_[node.b].payload;
      if (terms_[node.b].op != Op::CONSTANT || count >= from ||
          of(node.a).greatest() > mask(from) >> count)
        return;
      return confine(node.a, rising(Op::SHR_U, interval, count, 0), depth);
    }
    default:
      return;
  }
}

void Ranges::record(TermId id, Interval interval) {
  if (id >= latest_.size()) latest_.resize(terms_.size());
  records_.push_back({id, latest_[id], interval});
  latest_[id] = u32(records_.size());
}

void Ranges::forget_since(size_t mark) {
  for (; records_.size() > mark; records_.pop_back()) {
    latest_[records_.back().term] = records_.back().replaced;
  }
}

}  // namespace wasmtrail
