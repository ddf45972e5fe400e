// A graph of unknown numbers. An edge orders two of them, a gap is an interval that one must avoid,
// and a distinction says that two differ.
#pragma once

#include <vector>

#include "base/bits.hpp"

namespace wasmtrail {

// Such constraints have a greatest solution if they have any, and one pass against the order
// finds it. Nothing is approximated, so the ends of the range are respected.
class OrderGraph {
 public:
  struct Mark {
    size_t edges, gaps, distinctions;
  };

  void clear();
  // Adds an unknown that ranges from 0 to `most`, and returns its index.
  u32 add_unknown(u64 most);
  // Requires low <= high, or low < high if strict. Both must have the same range.
  void order(u32 low, u32 high, bool strict) { edges_.push_back({low, high, strict}); }
  void exclude(u32 unknown, u64 first, u64 last) { gaps_.push_back({unknown, first, last}); }
  // Requires two unknowns to differ. `solve` may fail to respect that; see `clash`.
  void distinguish(u32 left, u32 right) { distinctions_.push_back({left, right, true}); }

  Mark mark() const { return {edges_.size(), gaps_.size(), distinctions_.size()}; }
  void forget_since(Mark mark);
  size_t size() const { return most_.size() + edges_.size() + gaps_.size() + distinctions_.size(); }

  // False only if there is no solution.
  bool is_feasible();
  // After `is_feasible`, moves each value to a nearby solution of all but the distinctions.
  void solve(std::vector<u64>& values);

  struct Edge {
    u32 low, high;
    bool strict;
  };
  // A distinction that `values` break, or null.
  const Edge* clash(const std::vector<u64>& values) const;

 private:
  struct Gap {
    u32 unknown;
    u64 first, last;
  };
  // A strongly connected component: unknowns that a cycle makes equal.
  struct Group {
    u64 least, greatest, value;
    u32 first_member, first_gap;
  };
  // For each unknown, a linked list of edges. Entries are one more than an index, or zero.
  struct Lists {
    std::vector<u32> heads, links;
    void build(size_t unknowns, const std::vector<Edge>& edges, u32 Edge::* owner);
  };

  void list_by_finishing_time();
  void form_groups();
  void sort_gaps();
  // Move `value` up, or down, to the nearest one outside the group's gaps. False if out of bounds.
  bool rise(u32 group, u64& value) const;
  bool sink(u32 group, u64& value) const;
  bool is_taken(u32 group, u64 value) const;
  u64 choose(u32 group, u64 preferred) const;

  std::vector<u64> most_;
  std::vector<Edge> edges_, distinctions_;
  std::vector<Gap> gaps_, gaps_by_group_;
  Lists upwards_, downwards_, rivals_after_, rivals_before_;
  std::vector<u32> finished_, pending_, cursors_, group_of_, members_;
  std::vector<Group> groups_;  // In topological order, with a sentinel at the end.
};

}  // namespace wasmtrail
