// The simplifier: a table of rewrite rules, tried in order as a term is built.
#pragma once

#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

struct Match;

struct Rule {
  const char* name;
  std::vector<Op> ops;
  // An equal term, or zero when the rule does not apply.
  TermId (*rewrite)(const Match&);
};

const std::vector<Rule>& rules();

// The result of the first rule that applies to `node`, or zero.
TermId simplify(Terms& terms, const Node& node);

}  // namespace wasmtrail
