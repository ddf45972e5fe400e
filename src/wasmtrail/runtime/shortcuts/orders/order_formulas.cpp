// Translates comparisons, Boolean operators and selects into order formulas.
#include "shortcuts/orders/order_formulas.hpp"

namespace wasmtrail {
namespace {

// Past this depth, this many Boolean operators or this many selects, a term is a plain unknown.
constexpr u32 kMostDepth = 128, kMostParts = 2048, kMostChoices = 48;

// Floats are ranked by signed integers. Both zeros have rank 0, and every NaN is above infinity.
u64 infinity(u32 width) { return width == 32 ? canonical(HUGE_VALF) : canonical(HUGE_VAL); }

u64 rank_of(u64 bits, u32 width) {
  const u64 magnitude = bits & ~sign_bit(width);
  if (magnitude > infinity(width)) return infinity(width) + 1;
  return (bits == magnitude ? magnitude : 0 - magnitude) & mask(width);
}

u64 float_of(u64 rank, u32 width) {
  if (rank == infinity(width) + 1) return width == 32 ? canonical(NAN) : canonical(double(NAN));
  return rank < sign_bit(width) ? rank : ((0 - rank) & mask(width)) | sign_bit(width);
}

}  // namespace

using Formula = OrderFormulas::Formula;

u64 OrderFormulas::key_of(const Unknown& unknown, u64 bits) const {
  return (unknown.is_float ? rank_of(bits, unknown.width) : bits) ^ bias(order_, unknown.width);
}

u64 OrderFormulas::bits_of(const Unknown& unknown, u64 key) const {
  key ^= bias(order_, unknown.width);
  return unknown.is_float ? float_of(key, unknown.width) : key;
}

void OrderFormulas::restate(Query& query) {
  terms_ = &query.terms;
  if (numbers_.size() < 2 * terms_->size()) numbers_.resize(2 * terms_->size());
  formulas.clear();
  facts.clear();
  unknowns.clear();
  gaps_.clear();
  order_ = Op::EQ;
  parts_left_ = kMostParts;
  choices_left_ = kMostChoices;

  const Formula goal = of(query.goal, 0);
  for (const Literal literal : query.slice()->literals) facts.push_back(of(literal, 0));
  for (u32 unknown = 0; unknown < unknowns.size(); ++unknown) describe(query, unknown);
  facts.push_back(goal);
}

// Adds what is known of an unknown from its own term.
void OrderFormulas::describe(Query& query, u32 unknown) {
  const TermId term = unknowns[unknown].term;
  const Node& node = (*terms_)[term];
  Interval range = query.ranges.of(term);
  if (unknowns[unknown].is_float) {
    const u64 top = infinity(node.width);
    range = range.span ? Interval::between(0 - top, top + 1, node.width)
                       : Interval::only(rank_of(range.first, node.width), node.width);
  }
  if (!range.is_all()) facts.push_back(outside(unknown, range.complement()));
  // A select on one byte is a table, which says little about order.
  if (node.op == Op::SELECT && choices_left_ && !is_byte(*terms_, node.sole_variable)) {
    --choices_left_;
    unknowns[unknown].is_defined = true;
    const Formula chosen = equal(unknown, node.b), otherwise = equal(unknown, node.c);
    facts.push_back(choice(node.a, chosen, otherwise, 0));
  }
}

Formula OrderFormulas::of(Literal literal, u32 depth) {
  const Node& node = (*terms_)[literal.atom];
  if (const auto bound = bound_of(*terms_, literal)) return within(bound->term, bound->allowed);
  if (is_comparison(node.op)) return of_comparison(node, literal.positive);
  if (node.op == Op::FEQ || node.op == Op::FLT || node.op == Op::FLE)
    return of_float_comparison(node, literal.positive);
  const bool is_logic =
      node.op == Op::AND || node.op == Op::OR || node.op == Op::XOR || node.op == Op::SELECT;
  if (!is_logic || depth >= kMostDepth || !parts_left_)
    return within(literal.atom, Interval::only(literal.positive, 1));
  --parts_left_;
  const auto part = [&](TermId id, bool truth) {
    return of(truth ? terms_->literal_of(id) : !terms_->literal_of(id), depth + 1);
  };
  if (node.op == Op::AND || node.op == Op::OR) {
    const Formula left = part(node.a, literal.positive), right = part(node.b, literal.positive);
    return join((node.op == Op::AND) == literal.positive ? Kind::BOTH : Kind::EITHER, left, right);
  }
  const Formula chosen = part(node.b, literal.positive == (node.op == Op::SELECT));
  const Formula otherwise = part(node.op == Op::SELECT ? node.c : node.b, literal.positive);
  return choice(node.a, chosen, otherwise, depth + 1);
}

Formula OrderFormulas::choice(TermId condition, Formula chosen, Formula otherwise, u32 depth) {
  if ((*terms_)[condition].width > 1) return join(Kind::EITHER, chosen, otherwise);
  const Literal literal = terms_->literal_of(condition);
  const Formula first = join(Kind::BOTH, of(literal, depth), chosen);
  return join(Kind::EITHER, first, join(Kind::BOTH, of(!literal, depth), otherwise));
}

Formula OrderFormulas::of_comparison(const Node& node, bool truth) {
  const u32 x = unknown_for(node.a), y = unknown_for(node.b);
  if (node.op == Op::EQ) return {truth ? Kind::EQUAL : Kind::DIFFERENT, x, y};
  return in_order(node.op, truth ? Formula{Kind::LESS, x, y} : Formula{Kind::AT_MOST, y, x});
}

// A float comparison holds if the ranks are in order and the right side, so also the left, is no
// NaN.
Formula OrderFormulas::of_float_comparison(const Node& node, bool truth) {
  const u32 x = unknown_for(node.a, true), y = unknown_for(node.b, true), width = unknowns[x].width;
  const Interval nan = Interval::only(infinity(width) + 1, width);
  const Kind kind = (node.op == Op::FLT) == truth ? Kind::LESS : Kind::AT_MOST;
  const Formula ranks = node.op == Op::FEQ
                            ? Formula{truth ? Kind::EQUAL : Kind::DIFFERENT, x, y}
                            : in_order(Op::LT_S, {kind, truth ? x : y, truth ? y : x});
  return join(truth ? Kind::BOTH : Kind::EITHER, ranks, outside(y, truth ? nan : nan.complement()));
}

// Restates an inequality in `order_`. The signed and unsigned orders agree within each half of the
// range, and swap the halves.
Formula OrderFormulas::in_order(Op comparison, Formula ordered) {
  if (order_ == Op::EQ) order_ = comparison;
  if (order_ == comparison) return ordered;
  const u32 width = unknowns[ordered.left].width;
  const Interval lower_half{bias(comparison, width), sign_bit(width) - 1, width};
  const Formula low = outside(ordered.left, lower_half.complement()),
                high = outside(ordered.right, lower_half);
  const Formula alike = join(Kind::BOTH, join(Kind::EITHER, low, high), ordered);
  return join(Kind::EITHER, alike, join(Kind::BOTH, low, high));
}

Formula OrderFormulas::within(TermId term, Interval interval) {
  if (interval.is_all()) return {Kind::TRUE, 0, 0};
  return outside(unknown_for(term), interval.complement());
}

Formula OrderFormulas::outside(u32 unknown, Interval gap) {
  gaps_.push_back(gap);
  return {Kind::OUTSIDE, unknown, u32(gaps_.size() - 1)};
}

Formula OrderFormulas::equal(u32 unknown, TermId term) {
  if (unknowns[unknown].is_float) return {Kind::EQUAL, unknown, unknown_for(term, true)};
  const Node& node = (*terms_)[term];
  if (node.op == Op::CONSTANT)
    return outside(unknown, Interval::only(node.payload, node.width).complement());
  return {Kind::EQUAL, unknown, unknown_for(term)};
}

Formula OrderFormulas::join(Kind kind, Formula left, Formula right) {
  formulas.insert(formulas.end(), {left, right});
  return {kind, u32(formulas.size() - 2), u32(formulas.size() - 1)};
}

}  // namespace wasmtrail
