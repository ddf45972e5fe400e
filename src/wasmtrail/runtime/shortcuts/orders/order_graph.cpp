// Solves an order graph: merges its cycles into groups, then passes bounds along its edges.
#include "shortcuts/orders/order_graph.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

constexpr u32 kNone = ~u32{0};
constexpr int kMostValuesTried = 32;  // In each direction, for a value that no rival has.

}  // namespace

void OrderGraph::clear() {
  most_.clear();
  forget_since({});
}

u32 OrderGraph::add_unknown(u64 most) {
  most_.push_back(most);
  return u32(most_.size() - 1);
}

void OrderGraph::forget_since(Mark mark) {
  edges_.resize(mark.edges);
  gaps_.resize(mark.gaps);
  distinctions_.resize(mark.distinctions);
}

void OrderGraph::Lists::build(size_t unknowns, const std::vector<Edge>& edges, u32 Edge::* owner) {
  heads.assign(unknowns, 0);
  links.resize(edges.size());
  for (u32 index = 0; index < edges.size(); ++index) {
    links[index] = heads[edges[index].*owner];
    heads[edges[index].*owner] = index + 1;
  }
}

// This and `form_groups` are the two passes of Kosaraju's algorithm.
void OrderGraph::list_by_finishing_time() {
  finished_.clear();
  cursors_.assign(most_.size(), kNone);
  const auto visit = [&](u32 unknown) {
    if (cursors_[unknown] != kNone) return;
    cursors_[unknown] = upwards_.heads[unknown];
    pending_.push_back(unknown);
  };
  for (u32 root = 0; root < most_.size(); ++root) {
    for (visit(root); !pending_.empty();) {
      if (const u32 edge = cursors_[pending_.back()]) {
        cursors_[pending_.back()] = upwards_.links[edge - 1];
        visit(edges_[edge - 1].high);
      } else {
        finished_.push_back(pending_.back());
        pending_.pop_back();
      }
    }
  }
}

void OrderGraph::form_groups() {
  groups_.clear();
  members_.clear();
  group_of_.assign(most_.size(), kNone);
  const auto admit = [&](u32 unknown) {
    if (group_of_[unknown] != kNone) return;
    group_of_[unknown] = u32(groups_.size() - 1);
    members_.push_back(unknown);
  };
  for (auto root = finished_.rbegin(); root != finished_.rend(); ++root) {
    if (group_of_[*root] != kNone) continue;
    groups_.push_back({0, most_[*root], 0, u32(members_.size()), 0});
    admit(*root);
    for (size_t next = groups_.back().first_member; next < members_.size(); ++next) {
      for (u32 edge = downwards_.heads[members_[next]]; edge; edge = downwards_.links[edge - 1])
        admit(edges_[edge - 1].low);
    }
  }
  groups_.push_back({0, 0, 0, u32(members_.size()), 0});
}

// Leaves each group with gaps that are sorted and do not overlap.
void OrderGraph::sort_gaps() {
  std::vector<Gap>& gaps = gaps_by_group_;
  gaps = gaps_;
  for (Gap& gap : gaps) gap.unknown = group_of_[gap.unknown];
  std::sort(gaps.begin(), gaps.end(), [](const Gap& x, const Gap& y) {
    return x.unknown != y.unknown ? x.unknown < y.unknown : x.first < y.first;
  });
  u32 kept = 0, next = 0;
  for (u32 group = 0; group < groups_.size(); ++group) {
    const u32 first = groups_[group].first_gap = kept;
    for (; next < gaps.size() && gaps[next].unknown == group; ++next) {
      if (kept > first && gaps[next].first <= gaps[kept - 1].last) {
        gaps[kept - 1].last = std::max(gaps[kept - 1].last, gaps[next].last);
      } else {
        gaps[kept++] = gaps[next];
      }
    }
  }
}

bool OrderGraph::rise(u32 group, u64& value) const {
  for (u32 index = groups_[group].first_gap; index < groups_[group + 1].first_gap; ++index) {
    const Gap& gap = gaps_by_group_[index];
    if (value < gap.first || value > gap.last) continue;
    if (gap.last >= groups_[group].greatest) return false;
    value = gap.last + 1;
  }
  return true;
}

bool OrderGraph::sink(u32 group, u64& value) const {
  for (u32 index = groups_[group + 1].first_gap; index-- > groups_[group].first_gap;) {
    const Gap& gap = gaps_by_group_[index];
    if (value < gap.first || value > gap.last) continue;
    if (gap.first <= groups_[group].least) return false;
    value = gap.first - 1;
  }
  return true;
}

bool OrderGraph::is_feasible() {
  upwards_.build(most_.size(), edges_, &Edge::low);
  downwards_.build(most_.size(), edges_, &Edge::high);
  list_by_finishing_time();
  form_groups();
  const auto contradicts = [&](const Edge& edge) {
    return edge.strict && group_of_[edge.low] == group_of_[edge.high];
  };
  if (std::any_of(edges_.begin(), edges_.end(), contradicts) ||
      std::any_of(distinctions_.begin(), distinctions_.end(), contradicts)) {
    return false;
  }
  sort_gaps();
  for (u32 group = u32(groups_.size() - 1); group--;) {
    u64& greatest = groups_[group].greatest;
    if (!sink(group, greatest)) return false;
    for (u32 member = groups_[group].first_member; member < groups_[group + 1].first_member;
         ++member) {
      for (u32 index = downwards_.heads[members_[member]]; index;
           index = downwards_.links[index - 1]) {
        const Edge& edge = edges_[index - 1];
        if (greatest < edge.strict) return false;
        u64& below = groups_[group_of_[edge.low]].greatest;
        below = std::min(below, greatest - edge.strict);
      }
    }
  }
  return true;
}

// Whether an earlier group that must differ from this one has the value.
bool OrderGraph::is_taken(u32 group, u64 value) const {
  const auto has_value = [&](u32 rival) {
    return group_of_[rival] < group && groups_[group_of_[rival]].value == value;
  };
  for (u32 member = groups_[group].first_member; member < groups_[group + 1].first_member;
       ++member) {
    for (u32 index = rivals_after_.heads[members_[member]]; index;
         index = rivals_after_.links[index - 1]) {
      if (has_value(distinctions_[index - 1].high)) return true;
    }
    for (u32 index = rivals_before_.heads[members_[member]]; index;
         index = rivals_before_.links[index - 1]) {
      if (has_value(distinctions_[index - 1].low)) return true;
    }
  }
  return false;
}

// Picks a value near `preferred`. Any up to the group's greatest leaves room for the groups above.
u64 OrderGraph::choose(u32 group, u64 preferred) const {
  const u64 least = groups_[group].least, greatest = groups_[group].greatest;
  u64 up = std::clamp(preferred, least, greatest), down = up;
  rise(group, up);
  if (sink(group, down) && up > preferred && down <= preferred &&
      preferred - down < up - preferred && !is_taken(group, down))
    return down;
  const u64 first_choice = down = up;
  for (int tried = 0; tried < kMostValuesTried; ++tried) {
    if (!is_taken(group, up)) return up;
    if (up == greatest) break;
    rise(group, ++up);
  }
  for (int tried = 0; tried < kMostValuesTried && down > least && sink(group, --down); ++tried) {
    if (!is_taken(group, down)) return down;
  }
  return first_choice;
}

void OrderGraph::solve(std::vector<u64>& values) {
  rivals_after_.build(most_.size(), distinctions_, &Edge::low);
  rivals_before_.build(most_.size(), distinctions_, &Edge::high);
  for (u32 group = 0; group + 1 < groups_.size(); ++group) {
    const u32 first = groups_[group].first_member;
    const u64 value = groups_[group].value = choose(group, values[members_[first]]);
    for (u32 member = first; member < groups_[group + 1].first_member; ++member) {
      values[members_[member]] = value;
      for (u32 index = upwards_.heads[members_[member]]; index; index = upwards_.links[index - 1]) {
        const Edge& edge = edges_[index - 1];
        u64& above = groups_[group_of_[edge.high]].least;
        above = std::max(above, value + edge.strict);
      }
    }
  }
}

const OrderGraph::Edge* OrderGraph::clash(const std::vector<u64>& values) const {
  for (const Edge& distinction : distinctions_) {
    if (values[distinction.low] == values[distinction.high]) return &distinction;
  }
  return nullptr;
}

}  // namespace wasmtrail
