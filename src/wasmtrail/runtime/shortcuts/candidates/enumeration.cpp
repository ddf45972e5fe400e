// The `table` and `enumeration` layers. Each keeps a table of every input that a slice allows, when
// they are few, and evaluates a goal on all its rows at once.
//
// The next query of a run usually has the same slice, or one literal more, and a goal built on the
// terms of the last. So it costs only its new terms, however deep the computation has become.
#include <algorithm>

#include "shortcuts/candidates/columns.hpp"
#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

// The table is compacted once its rows outnumber the live ones by more than this factor.
constexpr size_t kMostWaste = 3;
constexpr size_t kMostVariables = 64;  // In a slice that gets a table.
// The most steps for evaluating one literal: about a tenth of a second.
constexpr u64 kMostSteps = 1 << 22;

class Enumeration : public Layer {
 public:
  Enumeration(const Terms& terms, u32 least_depth, u32 most_rows)
      : terms_(terms), least_depth_(least_depth), most_rows_(most_rows), columns_(terms) {}

 private:
  Answer solve(Query& query, Assignment& found) override {
    if (terms_[query.goal.atom].depth < least_depth_ || !query.slice()) return Answer::UNKNOWN;
    const Slice& slice = *query.slice();
    if (slice.variables.size() > kMostVariables) return Answer::UNKNOWN;
    sorted_ = slice.variables;
    std::sort(sorted_.begin(), sorted_.end(),
              [&](TermId x, TermId y) { return terms_[x].payload < terms_[y].payload; });
    if (!list_values(query)) return Answer::UNKNOWN;
    if (!extends_table(slice)) start_table();
    while (applied_.size() < slice.literals.size()) {
      if (!apply(slice.literals[applied_.size()])) return Answer::UNKNOWN;
    }
    const std::optional<Column> truths = evaluate(query.goal.atom);
    if (!truths) return Answer::UNKNOWN;
    if (truths->is_uniform() && (*truths)[0] != query.goal.positive) return Answer::UNSATISFIABLE;
    const auto meets_goal = [&](u32 row) { return (*truths)[row] == query.goal.positive; };
    const auto row = std::find_if(live_.begin(), live_.end(), meets_goal);
    if (row == live_.end()) return Answer::UNSATISFIABLE;
    for (size_t at = 0; at < variables_.size(); ++at)
      set_input(found, terms_[variables_[at]], cells_[*row * variables_.size() + at]);
    return Answer::SATISFIABLE;
  }

  // Bounds the values of each variable. False if they make too many rows.
  bool list_values(Query& query) {
    ranges_.clear();
    for (const TermId variable : sorted_) {
      ranges_.push_back(query.ranges.of(variable));
      if (ranges_.back().span >= most_rows_) return false;
    }
    domains_ = &query.path_domains();
    u64 rows = 1;
    for (size_t at = 0; at < sorted_.size(); ++at) {
      const u64 span = ranges_[at].span;
      rows *= std::min(span + 1, (span / 256 + 1) * domains_->of(sorted_[at]).count());
      if (rows > most_rows_) return false;
    }
    return true;
  }

  // Whether the table can serve this slice. Its rows were chosen under the literals and ranges
  // known when it was started, so all of those must still hold.
  bool extends_table(const Slice& slice) {
    const auto is_prefix = [&](const std::vector<Literal>& part) {
      return part.size() <= slice.literals.size() &&
             std::equal(part.begin(), part.end(), slice.literals.begin());
    };
    const auto covers = [](Interval outer, Interval inner) { return outer.covers(inner); };
    if (sorted_ == variables_ && is_prefix(founding_) && is_prefix(applied_) &&
        std::equal(first_ranges_.begin(), first_ranges_.end(), ranges_.begin(), covers))
      return true;
    founding_ = slice.literals;
    return false;
  }

  void start_table() {
    variables_ = sorted_;
    first_ranges_ = ranges_;
    applied_.clear();
    hopeless_cost_ = kMostSteps;
    std::vector<std::vector<u64>> values(variables_.size());
    size_t rows = 1;
    for (size_t at = 0; at < variables_.size(); ++at) {
      for (u64 step = 0; step <= ranges_[at].span; ++step) {
        const u64 bits = (ranges_[at].first + step) & mask(ranges_[at].width);
        if (domains_->of(variables_[at]).contains(bits & 0xff)) values[at].push_back(bits);
      }
      // Readable inputs make better tests. No path changes this order, so none changes the answer.
      std::sort(values[at].begin(), values[at].end(), [&](u64 x, u64 y) {
        const u64 start = ranges_[at].width == 8 ? ' ' : 0;
        return x - start < y - start;
      });
      rows *= values[at].size();
    }
    cells_.clear();
    for (size_t row = 0; row < rows; ++row) {
      size_t rest = row;
      for (const std::vector<u64>& each : values) {
        cells_.push_back(each[rest % each.size()]);
        rest /= each.size();
      }
    }
    number_rows(rows);
  }

  void number_rows(size_t rows) {
    live_.resize(rows_ = rows);
    for (u32 row = 0; row < rows; ++row) live_[row] = row;
    columns_.begin(rows, none_);
    for (size_t at = 0; at < variables_.size(); ++at) {
      u64* column = columns_.vary(variables_[at]);
      for (size_t row = 0; row < rows; ++row) column[row] = cells_[row * variables_.size() + at];
    }
  }

  void drop_dead_rows() {
    const size_t width = variables_.size();
    for (size_t row = 0; row < live_.size(); ++row) {
      for (size_t at = 0; at < width; ++at)
        cells_[row * width + at] = cells_[live_[row] * width + at];
    }
    number_rows(live_.size());
  }

  bool apply(Literal literal) {
    const std::optional<Column> truths = evaluate(literal.atom);
    if (!truths) return false;
    const auto is_dead = [&](u32 row) { return (*truths)[row] != literal.positive; };
    live_.erase(std::remove_if(live_.begin(), live_.end(), is_dead), live_.end());
    applied_.push_back(literal);
    if (rows_ > kMostWaste * live_.size() && rows_ > 8) drop_dead_rows();
    return true;
  }

  // Evaluates an atom on all rows. If that fails, frees earlier results and tries once more.
  std::optional<Column> evaluate(TermId atom) {
    const u64 cost = u64{terms_[atom].depth} * live_.size();
    if (cost >= hopeless_cost_) return {};
    if (const auto truths = columns_.of(atom, kMostSteps)) return truths;
    drop_dead_rows();
    const auto truths = columns_.of(atom, kMostSteps);
    if (!truths) hopeless_cost_ = cost;
    return truths;
  }

  const Terms& terms_;
  const u32 least_depth_, most_rows_;
  // The current query's variables, by ordinal, and their possible values.
  std::vector<TermId> sorted_;
  std::vector<Interval> ranges_;
  const ByteDomains* domains_ = nullptr;
  // The table, and the ranges and literals that it was started with.
  std::vector<TermId> variables_;
  std::vector<Interval> first_ranges_;
  std::vector<Literal> founding_, applied_;
  std::vector<u64> cells_;  // Row by row, a value for each variable.
  size_t rows_ = 0;
  std::vector<u32> live_;  // The rows in which the applied literals hold.
  u64 hopeless_cost_ = 0;  // The depth times rows at which evaluation is not even tried.
  Columns columns_;
  const Assignment none_;
};

}  // namespace

std::unique_ptr<Layer> enumeration_layer(const Terms& terms, u32 least_depth, u32 most_rows) {
  return std::make_unique<Enumeration>(terms, least_depth, most_rows);
}

}  // namespace wasmtrail
