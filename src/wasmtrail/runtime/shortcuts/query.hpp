// The interface of a solver layer: the query that it is asked, and the analyses that it may use.
#pragma once

#include <memory>

#include "path/trace.hpp"
#include "shortcuts/answer.hpp"
#include "shortcuts/bytes/byte_domains.hpp"
#include "shortcuts/local/trial.hpp"
#include "terms/cone.hpp"
#include "terms/patch.hpp"

namespace wasmtrail {

// Buffers and caches that all queries share.
struct Workspace {
  Workspace(Terms& terms, Trace& trace) : terms(terms), trace(trace) {}

  Terms& terms;
  Trace& trace;
  Evaluator evaluator{terms};
  Trial trial{terms};
  Fields fields{terms};
  ByteDomains domains{terms, fields};
  Cone cone;
  Slice whole_slice, field_slice;
};

// The question whether some input follows the trace and then makes `goal` true.
class Query {
 public:
  const Terms& terms;
  const Ranges& ranges;
  Precedence& precedence;
  const Literal goal;
  const Assignment& assignment;  // Follows the trace, but makes the goal false.

  bool is_abandoned = false;  // No further layer is to try.

  Query(Workspace& space, Literal goal, const Assignment& assignment, size_t limit)
      : terms(space.terms),
        ranges(space.trace.ranges()),
        precedence(space.trace.precedence()),
        goal(goal),
        assignment(assignment),
        space_(space),
        limit_(limit) {}

  // The goal's slice, or null if it is too long for a hurried query. The next five need a slice.
  const Slice* slice();
  const ByteDomains& domains();
  // The byte domains without the goal. Valid until `domains` is called.
  const ByteDomains& path_domains();
  // Starts a local search from `assignment`, which ends any earlier one.
  Trial& begin_trial(u64 steps);
  // The terms of the goal and its slice. Null if they are too many for a hurried query.
  const Cone* cone();
  // How many steps a search may take: few in the middle of a run, and later in proportion to
  // what an SMT solver would spend.
  u64 step_budget();

  // Uses `Trace::neighbourhood` in place of a slice that was too long. False if there is none.
  bool look_nearby();

  // Whether the query is asked in the middle of a run, and can be asked again without a limit.
  bool is_hurried() const { return limit_ != kNoLimit; }

  // Whether `candidate` makes the goal and its slice true.
  bool accepts(const Assignment& candidate);
  // Completes a layer's solution with the original bits outside the slice's field (see `Fields`),
  // and returns whether it satisfies the goal and the whole slice.
  bool settle(Assignment& found);
  // What `found` changes in the query's assignment.
  patch::Changes changes(const Assignment& found) const;

 private:
  size_t most_terms_in_table() const;
  bool all_hold(const Assignment& candidate, const Slice& slice);

  Workspace& space_;
  size_t limit_;
  const Slice* slice_ = nullptr;
  u64 field_ = ~u64{0};  // The bits that the slice concerns, if it has one variable.
  bool sliced_ = false, has_domains_ = false;
  std::optional<bool> cone_fits_;
  u64 step_budget_ = 0;
};

// A layer answers only when it is certain. Its answer to a hurried query depends on nothing else,
// so that a search finds the same inputs however it is divided or interrupted.
class Layer {
 public:
  virtual ~Layer() = default;
  // With SATISFIABLE, `found` has a value for each variable of the slice. Its other entries are
  // stale, since no query may cost in proportion to the number of all inputs.
  virtual Answer solve(Query& query, Assignment& found) = 0;
  // Receives the later layers' answer to a query that this layer left open.
  virtual void observe(Query&, Answer, const Assignment& /* found */) {}
};

}  // namespace wasmtrail
