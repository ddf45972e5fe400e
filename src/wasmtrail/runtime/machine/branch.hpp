// A part of the execution tree that is still to be explored.
#pragma once

#include <optional>

#include "machine/snapshots.hpp"
#include "terms/evaluator.hpp"

namespace wasmtrail {

// Names a node of the tree without terms. With an input that leads there, or to its sibling, it
// lets another process find the node again.
struct Route {
  u32 depth;
  u64 digest;
};

struct Branch {
  Path path;                   // Null for the whole tree.
  std::optional<Route> route;  // Stands in for the path of a branch from another process.
  // Follows the whole path if `solved`, and otherwise all but its last decision.
  std::shared_ptr<const Model> model;
  bool solved = false;
  bool postponed = false;  // The shortcuts have not had a full look yet.
  std::shared_ptr<Snapshot> snapshot;
  const u8* probe = nullptr;  // Set once any run has taken this arm of the instruction.
  u64 enumeration = 0;        // Shared by the branches that enumerate one value; else zero.
};

}  // namespace wasmtrail
