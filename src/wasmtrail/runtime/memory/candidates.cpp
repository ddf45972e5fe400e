#include "memory/candidates.hpp"

#include <algorithm>

#include "machine/machine.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kMostNodesListed = 4096;

// The values of a term that only chooses among constants, as an entry of a table of pointers
// does. Empty for any other term.
std::vector<u64> list_choices(const Terms& terms, TermId root) {
  std::vector<u64> choices;
  std::vector<std::pair<TermId, u64>> pending{{root, 0}};
  for (size_t visited = 0; !pending.empty(); ++visited) {
    const auto [id, added] = pending.back();
    const Node& node = terms[id];
    pending.pop_back();
    if (visited > kMostNodesListed) return {};
    if (node.op == Op::CONSTANT) {
      choices.push_back((node.payload + added) & mask(node.width));
    } else if (node.op == Op::SELECT) {
      pending.insert(pending.end(), {{node.b, added}, {node.c, added}});
    } else if (node.op == Op::ADD && terms[node.b].op == Op::CONSTANT) {
      pending.push_back({node.a, added + terms[node.b].payload});
    } else {
      return {};
    }
  }
  std::sort(choices.begin(), choices.end());
  choices.erase(std::unique(choices.begin(), choices.end()), choices.end());
  return choices;
}

}  // namespace

Candidates::Candidates(Machine& machine, Value value, u64 limit)
    : machine_(machine),
      value_(machine.terms.without_bounds(value)),
      enumeration_(digest_of(machine.trace.path()) | 1) {
  if (!value_.term) {
    first_ = value_.bits;
    return;
  }
  const Terms& terms = machine.terms;
  const Interval range = machine.trace.ranges().of(value_.term).intersect({0, limit, value_.width});
  const u64 least = range.least(), greatest = std::min(range.greatest(), limit);

  for (const u64 choice : list_choices(terms, value_.term)) {
    if (least <= choice && choice <= greatest) listed_.push_back(choice);
  }
  if (!listed_.empty()) {
    end_ = listed_.size();
    return;
  }

  // base + index * size steps by size.
  const Node& node = terms[value_.term];
  const bool has_base = node.op == Op::ADD && terms[node.b].op == Op::CONSTANT;
  const u64 base = has_base ? terms[node.b].payload : 0;
  stride_ = u64{1} << std::min(trailing_zeros((has_base ? terms[node.a] : node).may_be_one), 31u);
  first_ = least + (base - least) % stride_;
  end_ = (greatest - first_) / stride_ + 1;
}

u64 Candidates::least_gap() const {
  u64 gap = back() - front();
  for (u64 index = 1; index < count(); ++index) {
    gap = std::min(gap, (*this)[index] - (*this)[index - 1]);
  }
  return gap;
}

void Candidates::halve() {
  const u64 half = count() / 2;
  const Value below =
      machine_.terms.apply(Op::LT_U, 1, value_, number(value_.width, (*this)[half]));
  if (machine_.decide(below, {nullptr, nullptr, enumeration_})) {
    end_ = begin_ + half;
  } else {
    begin_ += half;
  }
}

u64 pick(Machine& machine, Value value, u64 limit) {
  if (!value.term) return value.bits;
  Candidates candidates(machine, value, std::min(limit, mask(value.width)));
  candidates.narrow_to(1);
  return candidates.front();
}

}  // namespace wasmtrail
