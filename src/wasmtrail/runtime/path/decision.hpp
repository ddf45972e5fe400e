// A decision is a node of the execution tree. Through its parents, it is also the path to there.
#pragma once

#include <memory>

#include "base/place.hpp"
#include "terms/terms.hpp"

namespace wasmtrail {

struct Decision;
using Path = std::shared_ptr<Decision>;

struct Decision {
  Path parent;
  Literal literal{};
  u32 depth = 0;
  Place place;
  u32 counter = 0;       // The coverage counter of this arm in its calling context; see `Novelty`.
  u64 digest = 0;        // A hash of the path's literals, the same in every process.
  bool implied = false;  // The other side is known to be infeasible.
  bool resumed = false;  // A snapshot was resumed to take this side.

  // A long chain must not be freed by recursion.
  ~Decision() {
    while (parent && parent.use_count() == 1) parent = Path(std::move(parent->parent));
  }
};

inline u32 depth_of(const Path& path) { return path ? path->depth : 0; }
inline u64 digest_of(const Path& path) { return path ? path->digest : 0; }

inline Path extend(const Terms& terms, const Path& parent, Literal literal, Place place) {
  Path decision = std::make_shared<Decision>();
  decision->parent = parent;
  decision->literal = literal;
  decision->depth = depth_of(parent) + 1;
  decision->place = place;
  decision->digest = mix(digest_of(parent) + literal.positive, terms[literal.atom].hash);
  return decision;
}

}  // namespace wasmtrail
