// Learns equations and truth values from literals, and rewrites the literals with them, in rounds.
#include "shortcuts/rewriting/substitution.hpp"

#include <tuple>

#include "path/trace.hpp"

namespace wasmtrail {
namespace {

constexpr int kMostRounds = 6;  // Rounds of rewriting in one `simplify`.
// The steps charged for visiting a term, for building one, and for an interval estimate.
constexpr u64 kStepsPerTerm = 4, kStepsPerNewTerm = 20, kStepsPerRange = 30;
// An equation on a concatenation deeper than this is not split up, which bounds the recursion.
constexpr u32 kMostDepthOfWord = 8;

}  // namespace

std::optional<std::vector<Literal>> Substitution::simplify(std::vector<Literal> literals) {
  for (int round = 0;; ++round) {
    replacements_.clear();
    truths_.clear();
    ranges_.forget_since(0);
    std::vector<Literal> facts;
    bool is_consistent = true;
    for (const Literal literal : literals) {
      for_each_conjunct(terms_, literal, [&](Literal part, bool splits) {
        const bool is_new = !truths_.count(part.atom);
        is_consistent &= learn(part);
        if (is_new && !splits && terms_[part.atom].op != Op::CONSTANT) facts.push_back(part);
        return is_new;
      });
    }
    if (!is_consistent) return {};
    if (round == kMostRounds || !rewrite(facts, literals)) return facts;
  }
}

// Records a fact. Returns false if it contradicts what is known.
bool Substitution::learn(Literal fact) {
  const Node& node = terms_[fact.atom];
  if (node.op == Op::CONSTANT) return bool(node.payload) == fact.positive;
  if (ranges_.truth(fact.atom) == !fact.positive) return false;
  ranges_.learn(fact);
  steps += kStepsPerRange;
  if (fact.positive && node.op == Op::EQ && !equate(node.a, node.b)) return false;
  return truths_.emplace(fact.atom, fact.positive).first->second == fact.positive;
}

TermId Substitution::simplest(TermId id) const {
  for (auto next = replacements_.find(id); next != replacements_.end();
       next = replacements_.find(id))
    id = next->second;
  return id;
}

bool Substitution::equate(TermId left, TermId right) {
  const Node &first = terms_[left], &second = terms_[right];
  if (first.op == Op::CONCAT && first.depth <= kMostDepthOfWord) {
    const u32 low = terms_[first.b].width;
    const auto part = [&](u32 width, u32 from) {
      return terms_.make(Op::EXTRACT, width, right, terms_.constant(8, from));
    };
    const bool has_parts =
        second.op == Op::CONSTANT || (second.op == Op::CONCAT && terms_[second.b].width == low);
    if (has_parts &&
        !(equate(first.a, part(first.width - low, low)) && equate(first.b, part(low, 0))))
      return false;
  }
  left = simplest(left), right = simplest(right);
  if (left == right) return true;
  const auto rank = [&](TermId id) {
    return std::tuple(terms_[id].depth, terms_[id].inputs_end, terms_[id].hash);
  };
  if (rank(left) < rank(right)) std::swap(left, right);
  replacements_[left] = right;
  return terms_[left].op != Op::CONSTANT;
}

// Rewrites the facts with each other. Returns false if that gives nothing new.
bool Substitution::rewrite(const std::vector<Literal>& facts, std::vector<Literal>& rewritten) {
  cone_.clear();
  for (const Literal fact : facts) cone_.add(terms_, fact.atom);
  // By position in the cone: each term with its operands replaced, and what replaces it in others.
  std::vector<TermId> rebuilt{0}, standing{0};
  for (const TermId id : cone_.members()) {
    const Node& node = terms_[id];
    const auto operand = [&](TermId each) { return standing[cone_.position(each)]; };
    const TermId a = operand(node.a), b = operand(node.b), c = operand(node.c);
    const bool is_same = a == node.a && b == node.b && c == node.c;
    rebuilt.push_back(is_same ? id : terms_.make(node.op, node.width, a, b, c));
    standing.push_back(replacement_of(id, rebuilt.back()));
    steps += is_same ? kStepsPerTerm : kStepsPerNewTerm;
  }
  rewritten.clear();
  bool has_news = false;
  for (const Literal fact : facts) {
    const Node& whole = terms_[fact.atom];
    const bool is_equation = fact.positive && whole.op == Op::EQ;
    // An equation must not be used to rewrite itself away.
    const auto side = [&](TermId id) { return rebuilt[cone_.position(id)]; };
    const bool is_word =
        terms_[whole.a].op == Op::CONCAT && terms_[whole.a].depth <= kMostDepthOfWord;
    const TermId atom = !is_equation ? side(fact.atom)
                        : is_word    ? fact.atom
                                     : terms_.make(Op::EQ, 1, side(whole.a), side(whole.b));
    const Literal literal = fact.positive ? terms_.literal_of(atom) : !terms_.literal_of(atom);
    const Node& node = terms_[literal.atom];
    const auto known = truths_.find(literal.atom);
    const bool is_old = node.op == Op::CONSTANT
                            ? bool(node.payload) == literal.positive
                            : known != truths_.end() && known->second == literal.positive;
    rewritten.push_back(literal);
    has_news |= !is_old;
  }
  return has_news;
}

TermId Substitution::replacement_of(TermId original, TermId rebuilt) {
  for (const TermId id : {original, rebuilt}) {
    if (const auto truth = truths_.find(id); truth != truths_.end())
      return terms_.constant(1, truth->second);
    if (replacements_.count(id)) return simplest(id);
  }
  if (!is_comparison(terms_[rebuilt].op)) return rebuilt;
  steps += kStepsPerRange;
  const std::optional<bool> truth = ranges_.truth(rebuilt);
  return truth ? terms_.constant(1, *truth) : rebuilt;
}

}  // namespace wasmtrail
