// The `polynomials` layer: refutes an equation, or its negation, by multiplying out both sides. An
// SMT solver has to compare circuits, and seldom can once they hold products or long sums.
#include "shortcuts/rewriting/polynomials.hpp"

#include <algorithm>

#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

// A term stays one unknown if it has more monomials, or needs more products of monomials.
constexpr size_t kMostMonomials = 1024, kMostProducts = 8192;
constexpr i64 kStepsPerMonomial = 6;

Polynomial unknown(u64 key) { return {std::pair(Monomial{key}, u64{1})}; }

}  // namespace

u64 Polynomials::key_of(Operand operand) const {
  const u32 width = terms_[operand.term].width;
  return u64{operand.term} << 1 | (operand.is_signed && width < width_ && width > 1);
}

std::optional<Polynomial> Polynomials::difference(TermId left, TermId right, u64 steps) {
  width_ = terms_[left].width;
  steps_left_ = i64(steps);
  known_.clear();
  const Polynomial* minuend = of({left});
  const Polynomial* subtrahend = minuend ? of({right}) : nullptr;
  if (!subtrahend || steps_left_ < 0) return {};
  return sum(*minuend, ~u64{0}, *subtrahend);
}

const Polynomial* Polynomials::of(Operand root) {
  pending_.clear();
  for (known(root); !pending_.empty();) {
    if ((steps_left_ -= kStepsPerMonomial) < 0) return nullptr;
    const Operand next = pending_.back();
    std::optional<Polynomial> expanded = expand(next);
    if (!expanded) continue;
    if (expanded->size() > kMostMonomials) expanded = unknown(key_of(next));
    known_.emplace(key_of(next), std::move(*expanded));
    pending_.pop_back();
  }
  return known(root);
}

const Polynomial* Polynomials::known(Operand operand) {
  const auto found = known_.find(key_of(operand));
  if (found != known_.end()) return &found->second;
  pending_.push_back(operand);
  return nullptr;
}

std::optional<Polynomial> Polynomials::expand(Operand operand) {
  const Node &node = terms_[operand.term], &second = terms_[node.b];
  const Polynomial opaque = unknown(key_of(operand));
  const bool is_signed = key_of(operand) & 1;
  if (node.op == Op::CONSTANT)
    return constant(is_signed ? to_signed(node.payload, node.width) : node.payload);
  if (node.width == 1) return expand_condition(node, opaque);

  const Polynomial *a, *b, *c;
  if (node.op == Op::SELECT && terms_[node.a].width == 1) {
    if (!(a = known({node.a})) || !(b = known({node.b, is_signed})) ||
        !(c = known({node.c, is_signed})))
      return {};
    const Polynomial change = sum(*b, ~u64{0}, *c);
    return a->size() * change.size() > kMostProducts ? opaque : sum(*c, 1, product(*a, change));
  }
  const bool extends_sign = node.op == Op::EXTEND_S && (is_signed || node.width >= width_);
  if (node.op == Op::EXTEND_U || (extends_sign && terms_[node.a].width > 1)) {
    return (a = known({node.a, extends_sign})) ? std::optional(*a) : std::nullopt;
  }
  if (node.op == Op::CONCAT && terms_[node.a].op == Op::CONSTANT && !is_signed) {
    if (!(b = known({node.b}))) return {};
    return sum(constant(terms_[node.a].payload << second.width), 1, *b);
  }
  // Narrower arithmetic wraps around sooner.
  if (node.width < width_) return opaque;
  const bool by_constant = second.op == Op::CONSTANT;
  const bool shifts = node.op == Op::SHL && by_constant && second.payload < node.width;
  const bool inverts = node.op == Op::XOR && by_constant && second.payload == mask(node.width);
  const bool truncates = node.op == Op::EXTRACT && !second.payload;
  const bool adds =
      node.op == Op::ADD || (node.op == Op::OR && !(terms_[node.a].may_be_one & second.may_be_one));
  if (!shifts && !inverts && !truncates && !adds && node.op != Op::SUB && node.op != Op::MUL)
    return opaque;
  if (!(a = known({node.a}))) return {};
  if (truncates) return *a;
  if (shifts) return sum({}, u64{1} << second.payload, *a);
  if (inverts) return sum(constant(~u64{0}), ~u64{0}, *a);
  if (!(b = known({node.b}))) return {};
  if (node.op != Op::MUL) return sum(*a, adds ? 1 : ~u64{0}, *b);
  return a->size() * b->size() > kMostProducts ? opaque : product(*a, *b);
}

std::optional<Polynomial> Polynomials::expand_condition(const Node& node, Polynomial opaque) {
  if (node.op != Op::AND && node.op != Op::OR && node.op != Op::XOR) return opaque;
  const Polynomial *a, *b;
  if (!(a = known({node.a})) || !(b = known({node.b}))) return {};
  if (a->size() * b->size() > kMostMonomials / 16) return opaque;
  const Polynomial both = product(*a, *b);
  return node.op == Op::AND ? both
                            : sum(sum(*a, 1, *b), node.op == Op::OR ? ~u64{0} : ~u64{1}, both);
}

Polynomial Polynomials::constant(u64 bits) const {
  bits &= mask(width_);
  return bits ? Polynomial{std::pair(Monomial(), bits)} : Polynomial{};
}

// left + factor * right
Polynomial Polynomials::sum(Polynomial left, u64 factor, const Polynomial& right) {
  steps_left_ -= kStepsPerMonomial * i64(left.size() + right.size());
  for (const auto& [monomial, coefficient] : right) {
    const auto entry = left.try_emplace(monomial, 0).first;
    entry->second = (entry->second + factor * coefficient) & mask(width_);
    if (!entry->second) left.erase(entry);
  }
  return left;
}

Polynomial Polynomials::product(const Polynomial& left, const Polynomial& right) {
  Polynomial total;
  const auto is_repeated_bit = [&](u64 x, u64 y) {
    return x == y && terms_[TermId(x >> 1)].width == 1;
  };
  for (const auto& [first, x] : left) {
    for (const auto& [second, y] : right) {
      Monomial factors(first.size() + second.size());
      std::merge(first.begin(), first.end(), second.begin(), second.end(), factors.begin());
      factors.erase(std::unique(factors.begin(), factors.end(), is_repeated_bit), factors.end());
      steps_left_ -= kStepsPerMonomial + i64(factors.size());
      if (steps_left_ < 0) return total;
      const auto entry = total.try_emplace(std::move(factors), 0).first;
      entry->second = (entry->second + x * y) & mask(width_);
      if (!entry->second) total.erase(entry);
    }
  }
  return total;
}

namespace {

class Identities : public Layer {
  static constexpr u64 kHurriedSteps = 1500, kSteps = 3000000;

  Answer solve(Query& query, Assignment&) override {
    const Node& node = query.terms[query.goal.atom];
    // An equation is refuted only if its sides differ by a constant. That case gets few steps.
    if (node.op != Op::EQ || query.terms[node.a].width == 1 ||
        (query.is_hurried() && query.goal.positive))
      return Answer::UNKNOWN;
    const u64 steps = query.is_hurried()    ? kHurriedSteps
                      : query.goal.positive ? query.step_budget() / 4
                                            : kSteps;
    const auto difference = Polynomials(query.terms).difference(node.a, node.b, steps);
    if (!difference) return Answer::UNKNOWN;
    const bool is_refuted = query.goal.positive ? difference->size() == 1 && difference->count({})
                                                : difference->empty();
    return is_refuted ? Answer::UNSATISFIABLE : Answer::UNKNOWN;
  }
};

}  // namespace

std::unique_ptr<Layer> polynomials_layer() { return std::make_unique<Identities>(); }

}  // namespace wasmtrail
