// Computes a term's support from those of its operands, without recursion.
#include "path/supports.hpp"

#include <algorithm>
#include <iterator>

namespace wasmtrail {

const std::vector<TermId>* Supports::of(TermId id) {
  if (const TermId sole = terms_[id].sole_variable; sole != kSeveralVariables) {
    single_.assign(sole != 0, sole);
    return &single_;
  }
  if (id >= numbers_.size()) numbers_.resize(terms_.size());
  for (pending_.assign(!is_ready(id), id); !pending_.empty();) {
    const Node& node = terms_[pending_.back()];
    const TermId operands[] = {node.a, node.b, node.c};
    const TermId* missing = std::find_if_not(std::begin(operands), std::end(operands),
                                             [&](TermId each) { return is_ready(each); });
    if (missing != std::end(operands)) {
      pending_.push_back(*missing);
      continue;
    }
    numbers_[pending_.back()] = join_operands(node);
    pending_.pop_back();
  }
  return numbers_[id] == kTooMany ? nullptr : &lists_[numbers_[id]];
}

u32 Supports::join_operands(const Node& node) {
  const auto is_older = [&](TermId x, TermId y) {
    return std::pair(terms_[x].payload, terms_[x].width) <
           std::pair(terms_[y].payload, terms_[y].width);
  };
  u32 longest = kUnknown;
  for (const TermId operand : {node.a, node.b, node.c}) {
    if (numbers_[operand] == kTooMany) return kTooMany;
    if (lists_[numbers_[operand]].size() > lists_[longest].size()) longest = numbers_[operand];
  }
  const std::vector<TermId>* all = &lists_[longest];
  for (const TermId operand : {node.a, node.b, node.c}) {
    const TermId sole = terms_[operand].sole_variable;
    if (!sole || (sole == kSeveralVariables && numbers_[operand] == longest)) continue;
    single_.assign(1, sole);
    const std::vector<TermId>& more =
        sole == kSeveralVariables ? lists_[numbers_[operand]] : single_;
    spare_.clear();
    std::set_union(all->begin(), all->end(), more.begin(), more.end(), std::back_inserter(spare_),
                   is_older);
    joined_.swap(spare_);
    all = &joined_;
  }
  if (all->size() == lists_[longest].size()) return longest;
  if (all->size() > kMostVariables) return kTooMany;
  lists_.push_back(*all);
  return u32(lists_.size() - 1);
}

}  // namespace wasmtrail
