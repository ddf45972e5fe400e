// A local search: make the goal true, then whichever literal that broke, and so on.
#pragma once

#include "shortcuts/query.hpp"

namespace wasmtrail {

// `mend(literal, attempt)` changes the trial in the hope of making a false literal true.
template <class Mend>
Answer repair(Query& query, Trial& trial, u32 attempts, Assignment& found, Mend mend) {
  for (u32 attempt = 0; attempt < attempts && !trial.is_exhausted(); ++attempt) {
    trial.revert();
    std::optional<Literal> broken = query.goal;
    // Later attempts may make more moves.
    for (u32 moves = 4 + 2 * attempt; moves-- && !trial.is_exhausted();) {
      mend(*broken, attempt);
      broken = trial.violated(query.goal, query.slice()->literals);
      if (!broken) {
        trial.copy_to(found);
        return Answer::SATISFIABLE;
      }
    }
  }
  return Answer::UNKNOWN;
}

}  // namespace wasmtrail
