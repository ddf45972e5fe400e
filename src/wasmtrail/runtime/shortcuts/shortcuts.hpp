// The front of the solver chain: procedures cheap enough to run at every branch, before a
// snapshot is paid for. What they leave open goes to the `solver` package.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "path/trace.hpp"
#include "terms/evaluator.hpp"

namespace wasmtrail {

enum class Answer : u8 { UNKNOWN, SATISFIABLE, UNSATISFIABLE };

// Is there an input that follows the trace and then makes `goal` true?
class Query {
 public:
  Terms& terms;
  Trace& trace;
  Evaluator& evaluator;  // For the layers' own use.
  Literal goal;
  const Model& model;  // Follows the trace, but makes the goal false.

  Query(Terms& terms, Trace& trace, Evaluator& evaluator, Literal goal, const Model& model,
        Slice& storage, size_t limit)
      : terms(terms),
        trace(trace),
        evaluator(evaluator),
        goal(goal),
        model(model),
        slice_(storage),
        limit_(limit) {}

  // Null when the slice is too long to look at now.
  const Slice* slice();
  bool was_too_long() const { return sliced_ && !fits_; }

  // Whether `candidate` makes the goal and its slice true.
  bool accepts(const Model& candidate);

 private:
  Slice& slice_;
  size_t limit_;
  bool sliced_ = false, fits_ = false;
};

// A layer answers only when it is certain. Its answer depends on nothing but the query, so that
// a search finds the same inputs however it is divided or interrupted.
class Layer {
 public:
  virtual ~Layer() = default;
  // SATISFIABLE comes with `found`: the query's model, changed only in variables of the slice.
  virtual Answer solve(Query& query, Model& found) = 0;
};

class Shortcuts {
 public:
  struct Entry {
    std::string name;
    std::unique_ptr<Layer> layer;
    bool enabled = true;
    u64 answered = 0;
  };
  struct Result {
    Answer answer;
    bool postponed;  // A higher limit might give an answer.
  };

  Shortcuts(Terms& terms, Trace& trace);

  // Looks at slices of at most `limit` literals. Every model is checked before it is returned.
  Result solve(Literal goal, const Model& model, size_t limit, Model& found);

  // The goal's slice, then the goal, as terms that must all be 1.
  std::vector<TermId> constraints(Literal goal);
  bool accepts(Literal goal, const Model& candidate);

  std::vector<Entry> layers;

 private:
  Terms& terms_;
  Trace& trace_;
  Evaluator evaluator_;
  Slice slice_;
};

}  // namespace wasmtrail
