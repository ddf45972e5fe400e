// The cone of some root terms: the roots, and all the terms that they are built from.
#pragma once

#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

// Lists each term after its operands, in an order that depends only on the roots' structure.
class Cone {
 public:
  void clear() {
    for (const TermId id : members_) positions_[id] = 0;
    members_.clear();
  }

  // Adds a root's cone. Returns false, with only a part added, if the cone would have more than
  // `limit` members. A term for which `is_leaf` holds is listed without its operands.
  template <class IsLeaf>
  bool add(const Terms& terms, TermId root, size_t limit, IsLeaf is_leaf) {
    if (root >= positions_.size()) positions_.resize(terms.size());
    pending_.assign(!positions_[root], root);
    while (!pending_.empty()) {
      if (members_.size() + pending_.size() > limit) return false;
      const TermId id = pending_.back();
      if (const TermId operand = is_leaf(id) ? 0 : missing_operand(terms[id])) {
        pending_.push_back(operand);
        continue;
      }
      pending_.pop_back();
      members_.push_back(id);
      positions_[id] = u32(members_.size());
    }
    return true;
  }
  bool add(const Terms& terms, TermId root, size_t limit = ~size_t{0}) {
    return add(terms, root, limit, [](TermId) { return false; });
  }

  const std::vector<TermId>& members() const { return members_; }
  // A term's position in `members`, from one. Zero for no term, and for a term outside the cone.
  u32 position(TermId id) const { return id < positions_.size() ? positions_[id] : 0; }

 private:
  TermId missing_operand(const Node& node) const {
    for (const TermId operand : {node.a, node.b, node.c}) {
      if (operand && !positions_[operand]) return operand;
    }
    return 0;
  }

  std::vector<TermId> members_, pending_;
  TermTable<u32> positions_;
};

}  // namespace wasmtrail
