// A part of the execution tree that is still to be explored.
#pragma once

#include <optional>

#include "exploration/snapshots.hpp"
#include "terms/evaluator.hpp"
#include "terms/patch.hpp"

namespace wasmtrail {

// The name of a node of the tree, without terms. With an input that leads there, or to the node's
// sibling, it lets another process find the node again.
struct Route {
  u32 depth;
  u64 digest;
};

struct Branch {
  // The input, which follows the whole path if `solved`, and otherwise all but the last decision.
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
  // The input of the run that left this branch. It may be long, so that run's branches share it.
  std::shared_ptr<const Assignment> base;
  patch::Changes changes;
  bool solved = false;
  bool postponed = false;  // The shortcuts have not yet been tried in full.
  std::shared_ptr<Snapshot> snapshot;
  // The `Novelty` counter of the last decision, and how often the path hits that counter.
  u32 counter = 0;
  u8 hits = 0;
  u64 enumeration = 0;  // Shared by the branches that enumerate one value; else zero.
};

}  // namespace wasmtrail
