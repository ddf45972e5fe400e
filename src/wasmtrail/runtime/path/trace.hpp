// The path being followed, indexed for the questions asked at each branch.
#pragma once

#include <optional>
#include <vector>

#include "path/decision.hpp"
#include "path/precedence.hpp"
#include "path/ranges.hpp"
#include "path/supports.hpp"
#include "terms/cone.hpp"

namespace wasmtrail {

// The literals that share a variable with a goal, directly or through each other. The rest of
// the path holds whatever values these variables take.
struct Slice {
  std::vector<Literal> literals;  // In the order of the path. The goal is not among them.
  std::vector<TermId> variables;
  size_t held = 0;  // The last so many variables must not change: other literals use them.

  void clear() {
    literals.clear();
    variables.clear();
    held = 0;
  }
};

constexpr size_t kNoLimit = ~size_t{0};

// Calls `visit(literal, is_conjunction)` on a literal and, recursively, on its conjuncts. `visit`
// returns whether to look inside a conjunction.
template <class Visit>
void for_each_conjunct(const Terms& terms, Literal literal, Visit visit) {
  std::vector<Literal> pending;
  for (;; pending.pop_back()) {
    const Node node = terms[literal.atom];
    const bool splits = node.op == (literal.positive ? Op::AND : Op::OR);
    if (visit(literal, splits) && splits) {
      for (const TermId part : {node.b, node.a}) {
        pending.push_back(literal.positive ? terms.literal_of(part) : !terms.literal_of(part));
      }
    }
    if (pending.empty()) return;
    literal = pending.back();
  }
}

class Trace {
 public:
  explicit Trace(Terms& terms)
      : terms_(terms), ranges_(terms), precedence_(terms), supports_(terms) {}

  const Path& path() const { return at(depth()); }
  const Path& at(u32 depth) const { return levels_[depth].path; }
  u32 depth() const { return u32(levels_.size() - 1); }

  // Appends a decision, whose parent must be the current path.
  void push(Path decision);
  // Makes `path` the current path, at a cost of the distance between the two in the tree.
  void move_to(const Path& path);

  // The atom's truth value, if it or its negation is on the path.
  std::optional<bool> known(TermId atom) const {
    if (atom >= truth_.size() || !truth_[atom]) return {};
    return truth_[atom] > 0;
  }
  const Ranges& ranges() const { return ranges_; }
  Precedence& precedence() { return precedence_; }

  // Computes the goal's slice, which may build terms. Returns false if it has more than `limit`
  // literals, or if there is a limit and a wide literal may be involved.
  bool slice(Literal goal, size_t limit, Slice& slice);
  // Computes a partial slice, at a cost that does not grow with the path: the literals on those
  // variables of the goal that have few. Other variables are held. False if all would be held.
  bool neighbourhood(Literal goal, Slice& slice);

 private:
  // A decision, and the sizes to which the indexes are cut back when it is popped.
  struct Level {
    Path path;
    size_t known_mark, constraint_mark, range_mark, precedence_mark, merge_mark, wide_mark,
        pin_mark;
  };
  // A literal that a solver must respect. Its variables are a run of variables_.
  struct Constraint {
    Literal literal;
    size_t first_variable, last_variable;
    u64 visit;
    std::optional<Interval> merged = {};  // The literal's bound, narrowed by later literals.
  };
  // A literal with too many variables to list, such as a test of a running sum.
  struct Wide {
    Literal literal;
    u32 inputs_end;  // The highest `Node::inputs_end` of this and all earlier wide literals.
  };
  struct Merge {
    u32 constraint;
    std::optional<Interval> replaced;
  };
  struct Input {
    std::vector<u32> constraints;
    u64 visit = 0;
  };

  void pop();
  void constrain(Literal literal);
  bool merge(Literal literal, const Input& input);
  void add_literal(const Constraint& constraint, Slice& slice);
  Input& input(TermId variable);
  u32 wide_inputs_end() const { return wide_.empty() ? 0 : wide_.back().inputs_end; }
  void add_variable(TermId variable, Slice& slice);
  void add_wide_variables(Literal goal, Slice& slice);
  void add_constraints(TermId variable, Slice& slice);
  void list_literals(Slice& slice);

  Terms& terms_;
  Ranges ranges_;
  Precedence precedence_;
  Supports supports_;
  std::vector<Level> levels_{1};
  TermTable<signed char> truth_;
  std::vector<TermId> known_;
  std::vector<Constraint> constraints_;
  std::vector<Wide> wide_;
  std::vector<Merge> merges_;
  std::vector<TermId> variables_;
  std::vector<Input> inputs_;
  u64 visit_ = 0;
  Cone cone_;
  std::vector<u32> found_constraints_;
  std::vector<const Path*> missing_;
};

}  // namespace wasmtrail
