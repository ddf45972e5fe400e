// The backtracking search, and the `backtracking` layer that runs it within a step budget.
#include "shortcuts/candidates/backtracking.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "path/images.hpp"
#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kMostTerms = 1 << 17;  // In the cone, and also conjuncts.
// A search of fewer digits than this never restarts: its first choices are not worth making again.
constexpr size_t kLeastDigitsToRestart = 24;
constexpr u64 kDeadEndsBeforeRestart = 64;  // The first restart; later ones come ever later.
// After this many interval evaluations in a row that prune nothing, a rule is evaluated on
// intervals only about once in `kRetryEvery` times.
constexpr u32 kFullCredit = 512, kRetryEvery = 64;

}  // namespace

bool Backtracking::begin(const std::vector<Literal>& literals, const Assignment& preferred) {
  ranges_.forget_since(0);
  cone_.clear();
  rules_.clear();
  for (const Literal literal : literals) {
    if (!cone_.add(terms, literal.atom, kMostTerms)) return false;
    for_each_conjunct(terms, literal, [&](Literal part, bool splits) {
      if (!splits) rules_.push_back({part, {}, 0, kFullCredit});
      return rules_.size() < kMostTerms;
    });
    if (rules_.size() >= kMostTerms) return false;
  }
  for (const Rule& rule : rules_) ranges_.learn(rule.literal);
  digits_ = cut_into_digits(terms, cone_, ranges_);
  if (digits_.size() > kMostDigits) return false;

  states_.clear();
  first_digits_.resize(cone_.members().size() + 1);
  bounds_.resize(cone_.members().size() + 1);
  for (const Digit& digit : digits_) {
    const Node& variable = terms[digit.variable];
    if (digit.is_leading) first_digits_[cone_.position(digit.variable)] = u32(states_.size());
    set_input(assignment_, variable, digit.base);
    const u64 offset = input_bits(preferred, variable) - digit.base;
    states_.push_back({u32(digit.values.size()), u8(offset >> digit.shift)});
  }
  for (u32 index = 0; index < rules_.size(); ++index) {
    if (!link_rule(index)) return false;
  }
  choices_.clear();
  undo_.clear();
  dead_ends_ = columns_.steps = 0;
  next_restart_ = digits_.size() < kLeastDigitsToRestart ? ~u64{0} : kDeadEndsBeforeRestart;
  has_started_ = is_too_large_ = false;
  return true;
}

bool Backtracking::link_rule(u32 index) {
  Rule& rule = rules_[index];
  const std::vector<TermId>* variables = supports_.of(rule.literal.atom);
  if (!variables) return false;
  for (const TermId variable : *variables) {
    for (u32 digit = first_digits_[cone_.position(variable)];
         digit < digits_.size() && digits_[digit].variable == variable; ++digit) {
      rule.digits.push_back(digit);
      states_[digit].rules.push_back(index);
      states_[digit].weight += variables->size() > 1;
    }
  }
  rule.open = u32(rule.digits.size());
  return true;
}

Answer Backtracking::advance(u64 steps) {
  const u64 end = columns_.steps + steps;
  if (!std::exchange(has_started_, true)) {
    std::vector<u32> all(rules_.size());
    std::iota(all.begin(), all.end(), 0);
    is_consistent_ = propagate(all);
  }
  while (!is_too_large_) {
    if (is_consistent_) {
      const std::optional<u32> digit = next_digit();
      if (!digit) return Answer::SATISFIABLE;
      open_choice(*digit);
    } else {
      if (!backjump()) return Answer::UNSATISFIABLE;
      if (++dead_ends_ >= next_restart_) {
        restart();
        continue;
      }
    }
    is_consistent_ = try_next(choices_.back());
    if (columns_.steps > end) break;
  }
  return Answer::UNKNOWN;
}

bool Backtracking::backjump() {
  for (; !choices_.empty(); choices_.pop_back()) {
    Choice& choice = choices_.back();
    withdraw(choice);
    if (!culprits_[choices_.size() - 1]) continue;
    choice.culprits |= culprits_.reset(choices_.size() - 1);
    if (choice.tried < choice.values.size()) return true;
    culprits_ = choice.culprits;
    accuse_strikers(choice.digit);
  }
  return false;
}

void Backtracking::accuse(const Rule& rule) {
  for (const u32 digit : rule.digits) {
    if (states_[digit].is_chosen) culprits_.set(states_[digit].choice);
  }
  columns_.steps += rule.digits.size() / 8;
}

void Backtracking::accuse_strikers(u32 digit) {
  for (const u32 rule : states_[digit].strikers) accuse(rules_[rule]);
}

double Backtracking::progress() const {
  double done = 0, share = 1;
  for (const Choice& choice : choices_) {
    share /= double(choice.values.size());
    done += share * double(choice.tried - 1);
  }
  return done;
}

// Undoes all choices, but keeps the weights. The latest choice has been withdrawn already.
void Backtracking::restart() {
  for (choices_.pop_back(); !choices_.empty(); choices_.pop_back()) withdraw(choices_.back());
  next_restart_ += next_restart_ / 2;
  is_consistent_ = true;
}

std::optional<u32> Backtracking::next_digit() {
  std::optional<u32> best;
  double least = 0;
  columns_.steps += digits_.size() / 8;
  for (u32 digit = 0; digit < digits_.size(); ++digit) {
    const State& state = states_[digit];
    if (state.is_chosen || !(digits_[digit].is_leading || states_[digit - 1].is_chosen)) continue;
    if (state.live == 1) return digit;
    const double cost = state.live / (1 + state.weight);
    if (!best || cost < least ||
        (cost == least && digits_[digit].significance > digits_[*best].significance)) {
      best = digit;
      least = cost;
    }
  }
  return best;
}

void Backtracking::open_choice(u32 digit) {
  const auto first = digits_[digit].values.begin();
  std::vector<u8> values(first, first + states_[digit].live);
  if (const auto preferred = std::find(values.begin(), values.end(), states_[digit].preferred);
      preferred != values.end())
    std::rotate(values.begin(), preferred, preferred + 1);
  states_[digit].choice = u32(choices_.size());
  choices_.push_back({digit, std::move(values), 0, undo_.size()});
  columns_.steps += 4;
}

bool Backtracking::try_next(Choice& choice) {
  const Digit& digit = digits_[choice.digit];
  State& state = states_[choice.digit];
  state.is_chosen = true;
  assignment_[terms[digit.variable].payload] += u64{choice.values[choice.tried++]} << digit.shift;
  for (const u32 rule : state.rules) --rules_[rule].open;
  columns_.steps += 2 + state.rules.size() / 2;
  return propagate(state.rules);
}

void Backtracking::withdraw(const Choice& choice) {
  const Digit& digit = digits_[choice.digit];
  states_[choice.digit].is_chosen = false;
  assignment_[terms[digit.variable].payload] -= u64{choice.values[choice.tried - 1]} << digit.shift;
  for (const u32 rule : states_[choice.digit].rules) ++rules_[rule].open;
  for (; undo_.size() > choice.undo_mark; undo_.pop_back()) {
    State& state = states_[undo_.back().digit];
    state.live = undo_.back().live;
    state.strikers.resize(undo_.back().strikers);
  }
}

// Checks these rules after a choice. A rule whose digits all have values needs no check, since the
// values that break it were struck from the last of them.
bool Backtracking::propagate(const std::vector<u32>& rules) {
  ripe_.clear();
  ++stamp_;
  for (const u32 index : rules) {
    Rule& rule = rules_[index];
    if (rule.open == 1) {
      const auto is_open = [&](u32 digit) { return !states_[digit].is_chosen; };
      ripe_.emplace_back(*std::find_if(rule.digits.begin(), rule.digits.end(), is_open), index);
    } else if ((rule.open || rule.digits.empty()) && !may_hold(rule)) {
      return blame(rule);
    }
  }
  std::sort(ripe_.begin(), ripe_.end());
  for (const auto *first = ripe_.data(), *end = first + ripe_.size(); first != end;) {
    const auto* last =
        std::find_if(first, end, [&](auto each) { return each.first != first->first; });
    if (!strike_out(first->first, first, last)) return false;
    first = last;
  }
  return true;
}

bool Backtracking::strike_out(u32 index, const Ripe* first, const Ripe* last) {
  Digit& digit = digits_[index];
  const Node& variable = terms[digit.variable];
  const u32 rows = states_[index].live;
  columns_.begin(rows, assignment_);
  u64* column = columns_.vary(digit.variable);
  bool is_live[256];
  for (u32 row = 0; row < rows; ++row) {
    column[row] = (assignment_[variable.payload] + (u64{digit.values[row]} << digit.shift)) &
                  mask(variable.width);
    is_live[row] = true;
  }
  std::vector<u32>& strikers = states_[index].strikers;
  const Undo undo = {index, rows, u32(strikers.size())};
  for (u32 left = rows; first != last; ++first) {
    const Rule& rule = rules_[first->second];
    const std::optional<Column> truths = columns_.of(rule.literal.atom);
    is_too_large_ = !truths;
    if (is_too_large_) return false;
    const u32 before = std::exchange(left, 0);
    for (u32 row = 0; row < rows; ++row)
      left += is_live[row] &= (*truths)[row] == rule.literal.positive;
    columns_.steps += 2 + rows / 8;
    if (left == before) continue;
    if (before == rows) undo_.push_back(undo);
    strikers.push_back(first->second);
    if (!left) return blame(rule);
  }
  u32 kept = 0;
  for (u32 row = 0; row < rows; ++row) {
    if (is_live[row]) std::swap(digit.values[kept++], digit.values[row]);
  }
  states_[index].live = kept;
  return true;
}

// Records a dead end at this rule: finds the culprits, and raises the weights of its digits.
bool Backtracking::blame(const Rule& rule) {
  culprits_.reset();
  accuse(rule);
  for (const u32 digit : rule.digits) {
    ++states_[digit].weight;
    if (!states_[digit].is_chosen) accuse_strikers(digit);
  }
  return false;
}

bool Backtracking::may_hold(Rule& rule) {
  if (!rule.credit && columns_.steps % kRetryEvery) return true;
  const bool is_possible = bounds_of(rule.literal.atom).contains(rule.literal.positive);
  rule.credit = is_possible ? rule.credit - (rule.credit > 0) : kFullCredit;
  return is_possible;
}

Interval Backtracking::bounds_of_variable(TermId variable) const {
  const Node& node = terms[variable];
  u64 least = 0, greatest = 0;
  for (u32 index = first_digits_[cone_.position(variable)];
       index < digits_.size() && digits_[index].variable == variable; ++index) {
    if (states_[index].is_chosen) continue;
    const Digit& digit = digits_[index];
    const auto [low, high] =
        std::minmax_element(digit.values.begin(), digit.values.begin() + states_[index].live);
    least += u64{*low} << digit.shift;
    greatest += u64{*high} << digit.shift;
  }
  if (greatest > mask(node.width)) return Interval::all(node.width);
  return Interval::between(least, greatest, node.width).plus(assignment_[node.payload]);
}

Interval Backtracking::bounds_of(TermId id) {
  const auto known = [&](TermId each) { return bounds_[cone_.position(each)].first; };
  const auto is_ready = [&](TermId each) {
    if (!each || bounds_[cone_.position(each)].second == stamp_) return true;
    pending_.push_back(each);
    return false;
  };
  for (is_ready(id); !pending_.empty();) {
    const TermId next = pending_.back();
    const Node& node = terms[next];
    if (!is_ready(node.a)) continue;
    const bool is_decided = node.op == Op::SELECT && !known(node.a).span;
    const TermId second = is_decided && !known(node.a).first ? node.c : node.b;
    if (!is_ready(second) || (!is_decided && !is_ready(node.c))) continue;
    Interval image = Interval::only(node.payload, node.width);
    if (node.op == Op::VARIABLE) {
      image = bounds_of_variable(next);
      columns_.steps += states_[first_digits_[cone_.position(next)]].live / 16;
    } else if (node.op == Op::SELECT) {
      image = is_decided ? known(second) : known(node.b).join(known(node.c));
    } else if (node.op == Op::LOOKUP) {
      image = looked_up(terms, node, known(node.a));
      columns_.steps += std::min<u64>(known(node.a).span, 1024) / 8;
    } else if (node.a) {
      image = node.b ? combined(node.op, node.width, known(node.a), known(node.b))
                     : converted(node.op, node.width, known(node.a));
    }
    bounds_[cone_.position(next)] = {image.intersect({0, node.may_be_one, node.width}), stamp_};
    pending_.pop_back();
    columns_.steps += 2;
  }
  return known(id);
}

namespace {

class BacktrackingLayer : public Layer {
 public:
  explicit BacktrackingLayer(const Terms& terms) : search_(terms) {}

 private:
  // The largest hurried query. For a larger one, setting up the search alone takes too long.
  static constexpr size_t kMostTermsWhenHurried = 256, kMostVariablesWhenHurried = 12;

  Answer solve(Query& query, Assignment& found) override {
    if (!query.slice() || !query.cone()) return Answer::UNKNOWN;
    const Slice& slice = *query.slice();
    if (query.is_hurried() && (query.cone()->members().size() > kMostTermsWhenHurried ||
                               slice.variables.size() > kMostVariablesWhenHurried))
      return Answer::UNKNOWN;
    literals_ = slice.literals;
    literals_.push_back(query.goal);
    if (!search_.begin(literals_, query.assignment)) return Answer::UNKNOWN;
    const Answer answer = search_.advance((query.is_hurried() ? 1 : 4) * query.step_budget());
    if (answer != Answer::SATISFIABLE) return answer;
    for (const TermId variable : slice.variables) {
      // A merged bound may have turned out to say nothing, which leaves its variables unused.
      const Node& node = query.terms[variable];
      set_input(found, node,
                query.cone()->position(variable) ? search_.value(variable)
                                                 : input_bits(query.assignment, node));
    }
    return answer;
  }

  Backtracking search_;
  std::vector<Literal> literals_;
};

}  // namespace

std::unique_ptr<Layer> backtracking_layer(const Terms& terms) {
  return std::make_unique<BacktrackingLayer>(terms);
}

}  // namespace wasmtrail
