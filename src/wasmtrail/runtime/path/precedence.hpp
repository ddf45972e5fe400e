// The order between terms that a path's comparisons imply, updated as the path grows.
#pragma once

#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

// Most comparisons in a sort or a search tree are settled by a chain of earlier ones. Following
// that chain costs far less than taking a slice.
class Precedence {
 public:
  explicit Precedence(const Terms& terms) : terms_(terms) {}

  void learn(Literal literal);
  size_t mark() const { return links_.size(); }
  void forget_since(size_t mark);

  // True only if the literal cannot hold.
  bool rules_out(Literal literal);

 private:
  // The fact `from relation to`, where the relation is one of the six comparisons.
  struct Link {
    TermId from, to;
    Op relation;
    u32 next;
  };
  // The heads of a term's two lists of links. Each is one more than an index into links_, or zero.
  struct Entry {
    u32 first_order = 0, first_distinction = 0;
    u64 visit = 0;
  };
  enum class Chain { NONE, WEAK, STRICT };

  u32& first_link(TermId from, Op relation) {
    return relation == Op::NE ? entries_[from].first_distinction : entries_[from].first_order;
  }
  void link(TermId from, Op relation, TermId to);
  Chain find_chain(TermId low, TermId high, Op less, Chain enough);
  bool are_distinct(TermId left, TermId right) const;

  const Terms& terms_;
  std::vector<Link> links_;
  TermTable<Entry> entries_;  // By term.
  std::vector<std::pair<TermId, bool>> pending_;
  u64 visit_ = 0;
};

}  // namespace wasmtrail
