#include "access/candidates.hpp"

#include <algorithm>
#include <numeric>

#include "exploration/exploration.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kMostNodesListed = 4096;  // The most nodes that `list_choices` visits.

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
    } else if (node.op == Op::LOOKUP && mask(terms[node.a].width) < kMostNodesListed) {
      for (u64 index = 0; index <= mask(terms[node.a].width); ++index)
        choices.push_back((terms.entries_of(node)[index] + added) & mask(node.width));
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

Candidates::Candidates(Exploration& exploration, Value value, u64 limit)
    : exploration_(exploration),
      value_(exploration.terms.without_bounds(value)),
      enumeration_(digest_of(exploration.trace.path()) | 1) {
  if (!value_.term) {
    first_ = value_.bits;
    return;
  }
  const Terms& terms = exploration.terms;
  const Interval range =
      exploration.trace.ranges().of(value_.term).intersect({0, limit, value_.width});
  const u64 least = range.least(), greatest = std::min(range.greatest(), limit);

  for (const u64 choice : list_choices(terms, value_.term)) {
    if (least <= choice && choice <= greatest) listed_.push_back(choice);
  }
  if (!listed_.empty()) {
    end_ = listed_.size();
    stride_ = 0;
    for (const u64 choice : listed_) stride_ = std::gcd(stride_, choice - listed_.front());
    return;
  }

  // An address of the form base + index * size has a stride of size.
  const Node& node = terms[value_.term];
  const bool has_base = node.op == Op::ADD && terms[node.b].op == Op::CONSTANT;
  const u64 base = has_base ? terms[node.b].payload : 0;
  const Node& scaled = has_base ? terms[node.a] : node;
  stride_ = u64{1} << std::min(trailing_zeros(scaled.may_be_one), 31u);
  if (const u64 size = terms[scaled.b].payload;
      scaled.op == Op::MUL && terms[scaled.b].op == Op::CONSTANT) {
    const u64 most = exploration.trace.ranges().of(scaled.a).greatest();
    if (size && value_.width <= 32 && most <= (mask(value_.width) - base) / size)
      stride_ = std::lcm(stride_, size);
  }
  first_ = least + (base % stride_ + stride_ - least % stride_) % stride_;
  // Only on a path that no input takes is there no value at all.
  end_ = greatest < first_ ? 1 : (greatest - first_) / stride_ + 1;
  first_ = std::min(first_, limit);
  is_bounded_by_limit_ = back() + stride_ > limit;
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
      exploration_.terms.apply(Op::LT_U, 1, value_, number(value_.width, (*this)[half]));
  if (exploration_.decide(below, {nullptr, nullptr, enumeration_})) {
    end_ = begin_ + half;
  } else {
    begin_ += half;
  }
}

Value fixed_by_length(Exploration& exploration, Value value) {
  if (!value.term) return value;
  const TermId variable = exploration.terms[value.term].sole_variable;
  const bool is_length = variable && variable != kSeveralVariables &&
                         exploration.terms[variable].width == kInputLengthWidth;
  if (!is_length || exploration.terms.without_bounds(value).term != value.term) return value;
  pick(exploration,
       exploration.terms.apply(Op::EXTEND_U, 32, exploration.terms.value_of(variable)));
  return number(value.width, exploration.evaluator.bits(value));
}

u64 pick(Exploration& exploration, Value value, u64 limit) {
  if (!value.term) return value.bits;
  Candidates candidates(exploration, value, std::min(limit, mask(value.width)));
  candidates.narrow_to(1);
  return candidates.front();
}

}  // namespace wasmtrail
