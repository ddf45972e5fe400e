// A part of the execution tree that is still to be explored.
#pragma once

#include <algorithm>
#include <optional>

#include "exploration/snapshots.hpp"
#include "terms/evaluator.hpp"
#include "terms/patch.hpp"

namespace wasmtrail {

// Names a node of the tree without terms. With an input that leads there, or to its sibling, it
// lets another process find the node again.
struct Route {
  u32 depth;
  u64 digest;
};

struct Branch {
  // Follows the whole path if `solved`, and otherwise all but its last decision.
  Assignment input() const {
    Assignment whole = *base;
    for (const auto& [ordinal, bits] : changes) {
      if (ordinal >= whole.size()) whole.resize(ordinal + 1);
      whole[ordinal] = bits;
    }
    return whole;
  }
  void solve(const Assignment& input) {
    changes = patch::differences(*base, input);
    solved = true;
  }

  Path path;                   // Null for the whole tree.
  std::optional<Route> route;  // Stands in for the path of a branch from another process.
  // All branches of a run share its input, which may be long.
  std::shared_ptr<const Assignment> base;
  patch::Changes changes;
  bool solved = false;
  bool postponed = false;  // The shortcuts have not had a full look yet.
  std::shared_ptr<Snapshot> snapshot;
  // Its last decision's, and how often its path takes that. See `Novelty`.
  u32 counter = 0;
  u8 hits = 0;
  u64 enumeration = 0;  // Shared by the branches that enumerate one value; else zero.
};

}  // namespace wasmtrail
