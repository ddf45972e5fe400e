// The `linear` layer: decides comparisons of sums, such as bounds checks, over the integers.
//
// What is not a comparison is left out, and what is not linear is an unknown. That keeps a
// contradiction valid, and makes a solution a guess to be checked.
#include "shortcuts/linear/linear_forms.hpp"
#include "shortcuts/local/propagation.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kMostLiterals = 256;  // Only the latest so many of a slice are used.
constexpr u32 kMostSplits = 24;        // Nested splits of a disequality into < and >.
constexpr size_t kMostCases = 8;       // Disjuncts into which a goal is expanded.

// Literals that hold together.
using Case = std::vector<Literal>;

// A literal in disjunctive normal form. A part that would make too many cases is left whole.
std::vector<Case> cases_of(const Terms& terms, Literal literal, int& parts_left) {
  const Node& node = terms[literal.atom];
  const bool is_parity = node.op == Op::XOR || (node.op == Op::EQ && terms[node.a].width == 1);
  if ((node.op != Op::AND && node.op != Op::OR && !is_parity) || --parts_left < 0)
    return {{literal}};
  const auto part = [&](TermId id, bool truth) {
    return cases_of(terms, truth ? terms.literal_of(id) : !terms.literal_of(id), parts_left);
  };
  std::vector<Case> cases;
  const auto add_both = [&](bool left, bool right) {
    const std::vector<Case> firsts = part(node.a, left), seconds = part(node.b, right);
    for (const Case& first : firsts) {
      for (const Case& second : seconds) {
        Case& both = cases.emplace_back(first);
        both.insert(both.end(), second.begin(), second.end());
      }
    }
  };
  if (is_parity) {
    const bool differ = literal.positive == (node.op == Op::XOR);
    for (const bool left : {true, false}) add_both(left, left != differ);
  } else if (literal.positive == (node.op == Op::AND)) {
    add_both(literal.positive, literal.positive);
  } else {
    cases = part(node.a, literal.positive);
    for (Case& other : part(node.b, literal.positive)) cases.push_back(std::move(other));
  }
  return cases.size() <= kMostCases ? cases : std::vector<Case>{{literal}};
}

// The inequalities for one case of the goal, and the search for their solution.
class System {
 public:
  System(Query& query, u64 steps) : query_(query), forms_(query), steps_(i64(steps)) {}

  Answer solve(const Case& goal, Assignment& found) {
    for (const Literal literal : goal) state(literal);
    if (stated_.empty() && nonzero_.empty()) return Answer::UNKNOWN;

    // Most contradictions need only the goal and the ranges, and show sooner without the rest.
    if (i64 steps = steps_ / 2; inequalities().refute(steps)) return Answer::UNSATISFIABLE;
    const std::vector<Literal>& literals = query_.slice()->literals;
    for (size_t index = literals.size(); index-- && literals.size() - index <= kMostLiterals;)
      state(literals[index]);
    return search(inequalities(), 0, found);
  }

 private:
  void state(Literal literal) {
    const Node& node = query_.terms[literal.atom];
    if (node.op == Op::EQ) {
      const Sum difference = forms_.difference(node.a, node.b);
      if (!literal.positive) return nonzero_.push_back(difference);
      stated_.push_back(difference);
      if (auto negated = combine(-1, difference)) stated_.push_back(*negated);
    } else if (is_comparison(node.op)) {
      const Sum left = forms_.value(node.a, node.op == Op::LT_S),
                right = forms_.value(node.b, node.op == Op::LT_S);
      const int sign = literal.positive ? 1 : -1;
      if (auto gap = combine(sign, right, -sign, left))
        stated_.push_back({gap->parts, gap->constant - literal.positive});
    }
  }

  Inequalities inequalities() const {
    Inequalities all;
    for (const Sum& row : forms_.facts) all.add(row);
    for (const Sum& row : stated_) all.add(row);
    return all;
  }

  // A sum that must not be zero is split into its two signs, once a solution makes it zero.
  Answer search(const Inequalities& given, u32 splits, Assignment& found) {
    Inequalities system = given;
    steps_ -= 8 * i64(forms_.facts.size() + stated_.size());
    if (system.refute(steps_)) return Answer::UNSATISFIABLE;
    if (steps_ < 0) return Answer::UNKNOWN;
    Trial& trial = query_.begin_trial(query_.step_budget());
    std::vector<Integer> values = current_values(trial);
    if (!system.solve(values)) return Answer::UNKNOWN;

    for (const Sum& sum : nonzero_) {
      Integer total = sum.constant;
      for (const auto [unknown, factor] : sum.parts) total += factor * values[unknown];
      if (total) continue;
      for (const int sign : {1, -1}) {
        const std::optional<Sum> side = combine(sign, sum, -1, {{}, 1});
        if (!side || splits == kMostSplits) return Answer::UNKNOWN;
        Inequalities narrower = given;
        narrower.add(*side);
        if (const Answer answer = search(narrower, splits + 1, found);
            answer != Answer::UNSATISFIABLE)
          return answer;
      }
      return Answer::UNSATISFIABLE;
    }
    return realise(trial, values, found);
  }

  std::vector<Integer> current_values(Trial& trial) const {
    std::vector<Integer> values;
    for (const auto [term, bounds] : forms_.unknowns) {
      const u64 bits = term ? trial.bits(term) : 0;
      values.push_back(term && bounds.least < 0 ? Integer{to_signed(bits, query_.terms[term].width)}
                                                : Integer{bits});
    }
    return values;
  }

  Answer realise(Trial& trial, const std::vector<Integer>& values, Assignment& found) {
    if (query_.domains().is_contradictory()) return Answer::UNKNOWN;
    Propagation propagation(query_, trial);
    for (const bool variables : {false, true}) {
      for (size_t unknown = 0; unknown < values.size(); ++unknown) {
        const TermId term = forms_.unknowns[unknown].term;
        if (!term || variables != (query_.terms[term].op == Op::VARIABLE)) continue;
        propagation.propagate(term, Interval::only(u64(values[unknown]), query_.terms[term].width));
      }
    }
    if (trial.violated(query_.goal, query_.slice()->literals)) return Answer::UNKNOWN;
    trial.copy_to(found);
    return Answer::SATISFIABLE;
  }

  Query& query_;
  LinearForms forms_;
  std::vector<Sum> stated_, nonzero_;
  i64 steps_;
};

class Linear : public Layer {
  Answer solve(Query& query, Assignment& found) override {
    if (!query.slice()) return Answer::UNKNOWN;
    int parts_left = 64;
    Answer overall = Answer::UNSATISFIABLE;
    for (const Case& goal : cases_of(query.terms, query.goal, parts_left)) {
      const Answer answer = System(query, 2 * query.step_budget()).solve(goal, found);
      if (answer == Answer::SATISFIABLE) return answer;
      if (answer == Answer::UNKNOWN) overall = answer;
    }
    return overall;
  }
};

}  // namespace

std::unique_ptr<Layer> linear_layer() { return std::make_unique<Linear>(); }

}  // namespace wasmtrail
