// Puts equals for equals, and lets the simplifier find the contradiction.
//
// Two keys that are equal have the same hash. An SMT solver learns that bit by bit, if at all.
#include <unordered_map>

#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kMostTerms = 1 << 16;
constexpr int kMostRounds = 4;

class Congruence : public Layer {
 public:
  explicit Congruence(Terms& terms) : terms_(terms) {}

 private:
  Answer solve(Query& query, Model&) override {
    if (query.is_hurried() || query.cone()->members().size() > kMostTerms) return Answer::UNKNOWN;
    std::vector<Literal> literals = query.slice()->literals;
    literals.push_back(query.goal);
    for (int round = 0; round < kMostRounds; ++round) {
      replacements_.clear();
      truths_.clear();
      std::vector<Literal> facts;
      for (const Literal literal : literals) {
        for_each_conjunct(terms_, literal, [&](Literal part, bool splits) {
          if (!splits) facts.push_back(part);
          return facts.size() < kMostTerms;
        });
      }
      for (const Literal fact : facts) {
        if (!learn(fact)) return Answer::UNSATISFIABLE;
      }
      const std::vector<Literal> rewritten = rewrite(facts);
      if (rewritten.empty()) break;
      literals = std::move(facts);
      literals.insert(literals.end(), rewritten.begin(), rewritten.end());
    }
    return Answer::UNKNOWN;
  }

  // False if it contradicts what is known.
  bool learn(Literal fact) {
    const Node& node = terms_[fact.atom];
    if (node.op == Op::CONSTANT) return bool(node.payload) == fact.positive;
    if (fact.positive && node.op == Op::EQ && !equate(node.a, node.b)) return false;
    return truths_.emplace(fact.atom, fact.positive).first->second == fact.positive;
  }

  TermId simplest(TermId id) const {
    for (auto next = replacements_.find(id); next != replacements_.end();
         next = replacements_.find(id))
      id = next->second;
    return id;
  }

  bool equate(TermId left, TermId right) {
    const Node &first = terms_[left], &second = terms_[right];
    const bool are_words = first.op == Op::CONCAT && second.op == Op::CONCAT && first.depth <= 8 &&
                           terms_[first.b].width == terms_[second.b].width;
    if (are_words && !(equate(first.a, second.a) && equate(first.b, second.b))) return false;
    left = simplest(left), right = simplest(right);
    if (left == right) return true;
    const auto rank = [&](TermId id) {
      return std::tuple(terms_[id].depth, terms_[id].inputs_end, terms_[id].hash);
    };
    if (rank(left) < rank(right)) std::swap(left, right);
    replacements_[left] = right;
    return terms_[left].op != Op::CONSTANT;
  }

  // Those of the facts that change.
  std::vector<Literal> rewrite(const std::vector<Literal>& facts) {
    cone_.clear();
    for (const Literal fact : facts) cone_.add(terms_, fact.atom);
    // A term with its operands replaced, and what then takes its place in others.
    std::vector<TermId> rebuilt{0}, standing{0};
    for (const TermId id : cone_.members()) {
      const Node& node = terms_[id];
      const TermId a = standing[cone_.position(node.a)], b = standing[cone_.position(node.b)],
                   c = standing[cone_.position(node.c)];
      const bool is_same = a == node.a && b == node.b && c == node.c;
      rebuilt.push_back(is_same ? id : terms_.make(node.op, node.width, a, b, c));
      standing.push_back(replacement_of(id, rebuilt.back()));
    }
    std::vector<Literal> changed;
    for (const Literal fact : facts) {
      const TermId atom = rebuilt[cone_.position(fact.atom)];
      const Literal literal = fact.positive ? terms_.literal_of(atom) : !terms_.literal_of(atom);
      const auto known = truths_.find(literal.atom);
      const Node& node = terms_[literal.atom];
      const bool is_old = node.op == Op::CONSTANT
                              ? bool(node.payload) == literal.positive
                              : known != truths_.end() && known->second == literal.positive;
      if (!is_old) changed.push_back(literal);
    }
    return changed;
  }

  TermId replacement_of(TermId original, TermId rebuilt) {
    for (const TermId id : {original, rebuilt}) {
      if (const auto truth = truths_.find(id); truth != truths_.end())
        return terms_.constant(1, truth->second);
      if (replacements_.count(id)) return simplest(id);
    }
    return rebuilt;
  }

  Terms& terms_;
  Cone cone_;
  std::unordered_map<TermId, TermId> replacements_;
  std::unordered_map<TermId, bool> truths_;
};

}  // namespace

std::unique_ptr<Layer> congruence_layer(Terms& terms) {
  return std::make_unique<Congruence>(terms);
}

}  // namespace wasmtrail
