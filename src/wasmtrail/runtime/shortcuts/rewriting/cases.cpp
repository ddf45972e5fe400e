// The `congruence` layer substitutes equals for equals to find a contradiction. The `cases` layer
// first splits on the conditions of selects, and does so in each case.
//
// For example, equal keys have the same hash. An SMT solver learns this bit by bit, if at all. Here
// it leaves a contradiction, or few candidates for a backtracking search.
#include "shortcuts/candidates/backtracking.hpp"
#include "shortcuts/layers.hpp"
#include "shortcuts/rewriting/substitution.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kMostTerms = 1 << 16;                     // In the query's cone.
constexpr u32 kMostDepth = 32;                             // Nested splits.
constexpr u64 kStepsInCase = 20000, kMostSteps = 4000000;  // For one case's search, and in all.

class Cases : public Layer {
 public:
  Cases(Terms& terms, bool splits)
      : terms_(terms), splits_(splits), substitution_(terms), search_(terms) {}

 private:
  Answer solve(Query& query, Assignment& found) override {
    if (query.is_hurried() || query.cone()->members().size() > kMostTerms) return Answer::UNKNOWN;
    std::vector<Literal> literals = query.slice()->literals;
    literals.push_back(query.goal);
    if (!splits_) return substitution_.simplify(literals) ? Answer::UNKNOWN : Answer::UNSATISFIABLE;
    substitution_.steps = 0;
    most_steps_ = std::min(16 * query.step_budget(), kMostSteps);
    return decide(query, std::move(literals), 0, found);
  }

  Answer decide(Query& query, std::vector<Literal> given, u32 depth, Assignment& found) {
    if (substitution_.steps > most_steps_) return Answer::UNKNOWN;
    const std::optional<std::vector<Literal>> literals = substitution_.simplify(std::move(given));
    if (!literals) return Answer::UNSATISFIABLE;
    const TermId condition = depth < kMostDepth ? condition_to_split(*literals) : 0;
    if (!condition) return depth ? try_candidates(query, *literals, found) : Answer::UNKNOWN;
    Answer overall = Answer::UNSATISFIABLE;
    for (const bool truth : {true, false}) {
      std::vector<Literal> narrower = *literals;
      narrower.push_back(truth ? terms_.literal_of(condition) : !terms_.literal_of(condition));
      const Answer answer = decide(query, std::move(narrower), depth + 1, found);
      if (answer == Answer::SATISFIABLE) return answer;
      if (answer == Answer::UNKNOWN) overall = answer;
    }
    return overall;
  }

  Answer try_candidates(Query& query, const std::vector<Literal>& literals, Assignment& found) {
    if (!search_.begin(literals, query.assignment)) return Answer::UNKNOWN;
    const Answer answer = search_.advance(kStepsInCase);
    substitution_.steps += search_.steps() + 10 * cone_.members().size();
    if (answer != Answer::SATISFIABLE) return answer;
    for (const TermId variable : query.slice()->variables) {
      const Node& node = terms_[variable];
      set_input(
          found, node,
          cone_.position(variable) ? search_.value(variable) : input_bits(query.assignment, node));
    }
    return query.accepts(found) ? answer : Answer::UNKNOWN;
  }

  // The first operand of the outermost undecided select, AND or OR in the latest literal with one.
  TermId condition_to_split(const std::vector<Literal>& literals) {
    cone_.clear();
    for (const Literal literal : literals) cone_.add(terms_, literal.atom);
    substitution_.steps += cone_.members().size();
    const auto is_open = [&](TermId id) {
      return !substitution_.is_settled(terms_.literal_of(id).atom);
    };
    for (size_t position = cone_.members().size(); position--;) {
      const Node& node = terms_[cone_.members()[position]];
      const bool joins = node.width == 1 && (node.op == Op::AND || node.op == Op::OR);
      if ((joins || (node.op == Op::SELECT && terms_[node.a].width == 1)) && is_open(node.a))
        return node.a;
    }
    return 0;
  }

  Terms& terms_;
  const bool splits_;
  Substitution substitution_;
  Backtracking search_;
  Cone cone_;
  u64 most_steps_ = 0;
};

}  // namespace

std::unique_ptr<Layer> cases_layer(Terms& terms, bool splits) {
  return std::make_unique<Cases>(terms, splits);
}

}  // namespace wasmtrail
