// The front of the solver chain: procedures cheap enough to run at every branch, before a
// snapshot is paid for. What they leave open goes to the `solver` package.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "shortcuts/query.hpp"

namespace wasmtrail {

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
    bool postponed;          // Asking again without a limit might give an answer.
    patch::Changes changes;  // The changes to the assignment that make the goal true.
  };

  Shortcuts(Terms& terms, Trace& trace);

  // Asks each layer until one answers. With a limit, the query is hurried: it gets few steps, and a
  // slice of at most that many literals. Every solution is checked before it is returned.
  Result solve(Literal goal, const Assignment& assignment, size_t limit);

  // The goal's slice, then the goal, as terms that must all be 1.
  std::vector<TermId> constraints(Literal goal);
  bool accepts(Literal goal, const Assignment& candidate);

  std::vector<Entry> layers;

 private:
  Workspace space_;
  Assignment found_;
};

}  // namespace wasmtrail
