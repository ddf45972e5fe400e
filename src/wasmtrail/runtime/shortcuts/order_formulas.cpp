#include "shortcuts/order_formulas.hpp"

namespace wasmtrail {
namespace {

// Beyond these, a condition or a choice is an unknown like any other term.
constexpr u32 kMostDepth = 128, kMostParts = 2048, kMostChoices = 48;

}  // namespace

using Formula = OrderFormulas::Formula;

void OrderFormulas::restate(Query& query) {
  terms_ = &query.terms;
  if (numbers_.size() < terms_->size()) numbers_.resize(terms_->size());
  formulas.clear();
  facts.clear();
  unknowns.clear();
  gaps.clear();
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
  if (const Interval range = query.ranges.of(term); !range.is_all())
    facts.push_back(outside(unknown, range.complement()));
  // A choice on one byte is a table, which says little about order.
  if (node.op == Op::SELECT && choices_left_ && !is_byte(*terms_, node.sole_variable)) {
    --choices_left_;
    unknowns[unknown].is_defined = true;
    const Formula chosen = equal(unknown, node.b), otherwise = equal(unknown, node.c);
    facts.push_back(choice(node.a, chosen, otherwise, 0));
  }
}

Formula OrderFormulas::of(Literal literal, u32 depth) {
  const Node& node = (*terms_)[literal.atom];
  if (is_comparison(node.op)) return of_comparison(node, literal.positive);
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
  const Node &left = (*terms_)[node.a], &right = (*terms_)[node.b];
  if (left.op == Op::CONSTANT || right.op == Op::CONSTANT) {
    const bool for_left = right.op == Op::CONSTANT;
    const TermId term = for_left ? node.a : node.b;
    const auto allowed =
        solutions(node.op, truth, for_left, (for_left ? right : left).payload, left.width);
    return allowed ? within(term, *allowed) : outside(unknown_for(term), Interval::all(left.width));
  }
  const u32 x = unknown_for(node.a), y = unknown_for(node.b);
  if (node.op == Op::EQ) return {truth ? Kind::EQUAL : Kind::DIFFERENT, x, y};
  if (order_ == Op::EQ) order_ = node.op;
  const Formula ordered = truth ? Formula{Kind::LESS, x, y} : Formula{Kind::AT_MOST, y, x};
  return node.op == order_ ? ordered : in_other_order(node.op, ordered);
}

// The signed and unsigned orders agree within each half of the range, and swap the halves.
Formula OrderFormulas::in_other_order(Op comparison, Formula ordered) {
  const u32 width = unknowns[ordered.left].width;
  const Interval lower_half{bias(comparison, width), sign_bit(width) - 1, width};
  const Formula low = outside(ordered.left, lower_half.complement()),
                high = outside(ordered.right, lower_half);
  const Formula alike = join(Kind::BOTH, join(Kind::EITHER, low, high), ordered);
  return join(Kind::EITHER, alike, join(Kind::BOTH, low, high));
}

Formula OrderFormulas::within(TermId term, Interval interval) {
  if (interval.is_all()) return {Kind::TRUE, 0, 0};
  const Node& node = (*terms_)[term];
  if (node.op == Op::ADD && (*terms_)[node.b].op == Op::CONSTANT) {
    return outside(unknown_for(node.a), interval.complement().plus(0 - (*terms_)[node.b].payload));
  }
  return outside(unknown_for(term), interval.complement());
}

Formula OrderFormulas::outside(u32 unknown, Interval gap) {
  gaps.push_back(gap);
  return {Kind::OUTSIDE, unknown, u32(gaps.size() - 1)};
}

Formula OrderFormulas::equal(u32 unknown, TermId term) {
  const Node& node = (*terms_)[term];
  if (node.op == Op::CONSTANT)
    return outside(unknown, Interval::only(node.payload, node.width).complement());
  return {Kind::EQUAL, unknown, unknown_for(term)};
}

Formula OrderFormulas::join(Kind kind, Formula left, Formula right) {
  formulas.insert(formulas.end(), {left, right});
  return {kind, u32(formulas.size() - 2), u32(formulas.size() - 1)};
}

u32 OrderFormulas::add_unknown(TermId term) {
  unknowns.push_back({term, (*terms_)[term].width, false});
  return numbers_[term] = u32(unknowns.size() - 1);
}

}  // namespace wasmtrail
