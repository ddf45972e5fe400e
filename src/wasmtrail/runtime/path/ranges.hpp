// Interval analysis of terms under a path's literals. A result may be too wide, never too narrow.
#pragma once

#include <optional>
#include <vector>

#include "path/interval.hpp"
#include "terms/terms.hpp"

namespace wasmtrail {

class Ranges {
 public:
  explicit Ranges(const Terms& terms) : terms_(terms) {}

  Interval of(TermId id) const;
  // The truth of a condition, where the ranges of its parts settle it.
  std::optional<bool> truth(TermId atom) const;

  void learn(Literal literal);
  size_t mark() const { return records_.size(); }
  void forget_since(size_t mark);
  // Calls `visit(term, bits)` on each term that has been narrowed to one value since the mark.
  template <class Visit>
  void for_each_settled(size_t mark, Visit visit) const {
    for (; mark < records_.size(); ++mark) {
      if (!records_[mark].interval.span) visit(records_[mark].term, records_[mark].interval.first);
    }
  }

 private:
  struct Record {
    TermId term;
    u32 replaced;
    Interval interval;
  };

  Interval estimate(TermId id, int& budget) const;
  Interval from_operands(const Node& node, int& budget) const;
  Interval of_choice(const Node& node, int& budget) const;
  void confine(TermId id, Interval interval, int depth = 0);
  void confine_operands(const Node& node, Interval interval, int depth);
  void record(TermId id, Interval interval);

  const Terms& terms_;
  std::vector<Record> records_;
  TermTable<u32> latest_;  // By term: one more than an index into records_, or zero.
};

}  // namespace wasmtrail
