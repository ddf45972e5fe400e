// Keeps the comparisons of a path as a graph of terms, and searches it for chains.
#include "path/precedence.hpp"

#include <algorithm>

#include "path/interval.hpp"

namespace wasmtrail {
namespace {

// The most links that one search follows.
constexpr int kBudget = 1024;

constexpr Op or_equal(Op less) { return less == Op::LT_S ? Op::LE_S : Op::LE_U; }

}  // namespace

void Precedence::learn(Literal literal) {
  const Node& node = terms_[literal.atom];
  if (!is_comparison(node.op) || !terms_[node.a].sole_variable || !terms_[node.b].sole_variable)
    return;
  if (std::max(node.a, node.b) >= entries_.size()) entries_.resize(terms_.size());
  if (node.op == Op::EQ) {
    link(node.a, literal.positive ? Op::EQ : Op::NE, node.b);
    link(node.b, literal.positive ? Op::EQ : Op::NE, node.a);
  } else if (literal.positive) {
    link(node.a, node.op, node.b);
  } else {
    link(node.b, or_equal(node.op), node.a);
  }
}

void Precedence::link(TermId from, Op relation, TermId to) {
  links_.push_back({from, to, relation, first_link(from, relation)});
  first_link(from, relation) = u32(links_.size());
}

void Precedence::forget_since(size_t mark) {
  for (; links_.size() > mark; links_.pop_back()) {
    first_link(links_.back().from, links_.back().relation) = links_.back().next;
  }
}

bool Precedence::rules_out(Literal literal) {
  const Node& node = terms_[literal.atom];
  if (!is_comparison(node.op) || std::max(node.a, node.b) >= entries_.size()) return false;
  if (!terms_[node.a].sole_variable || !terms_[node.b].sole_variable) return false;
  if (node.op == Op::EQ) {
    const auto are_apart = [&](Op less) {
      return find_chain(node.a, node.b, less, Chain::STRICT) == Chain::STRICT ||
             find_chain(node.b, node.a, less, Chain::STRICT) == Chain::STRICT;
    };
    return literal.positive && (are_apart(Op::LT_S) || are_apart(Op::LT_U));
  }
  if (literal.positive) return find_chain(node.b, node.a, node.op, Chain::WEAK) != Chain::NONE;
  const Chain enough = are_distinct(node.a, node.b) ? Chain::WEAK : Chain::STRICT;
  return find_chain(node.a, node.b, node.op, enough) >= enough;
}

// Searches depth first for a chain from `low` up to `high`, which is strict if any link is. A term
// first reached by a weak chain is visited again if a strict one reaches it.
Precedence::Chain Precedence::find_chain(TermId low, TermId high, Op less, Chain enough) {
  visit_ += 2;
  Chain found = Chain::NONE;
  int budget = kBudget;
  for (pending_.assign(1, {low, false}); !pending_.empty();) {
    const auto [term, was_strict] = pending_.back();
    pending_.pop_back();
    for (u32 index = entries_[term].first_order; index; index = links_[index - 1].next) {
      const Link& link = links_[index - 1];
      if (--budget < 0) return found;
      if (link.relation != less && link.relation != or_equal(less) && link.relation != Op::EQ)
        continue;
      const bool is_strict = was_strict || link.relation == less;
      if (entries_[link.to].visit >= visit_ + is_strict) continue;
      entries_[link.to].visit = visit_ + is_strict;
      if (link.to == high && (found = is_strict ? Chain::STRICT : Chain::WEAK) >= enough)
        return found;
      pending_.emplace_back(link.to, is_strict);
    }
  }
  return found;
}

bool Precedence::are_distinct(TermId left, TermId right) const {
  int budget = kBudget;
  for (u32 index = entries_[left].first_distinction; index && budget--;
       index = links_[index - 1].next) {
    if (links_[index - 1].to == right) return true;
  }
  return false;
}

}  // namespace wasmtrail
