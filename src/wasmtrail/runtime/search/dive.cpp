#include "search/dive.hpp"

#include <iterator>

namespace wasmtrail {
namespace {

constexpr double kMostSeconds = 0.01;  // How long a dive may stay away from Python.

void append(std::string& row, u64 bits, Dive::Field field) {
  if (field.width < 64) bits &= (u64{1} << field.width) - 1;
  for (u32 at = 0; at < field.size; ++at) row.push_back(char(bits >> 8 * at));
}

}  // namespace

void Dive::keep_rows(std::vector<Field> inputs, std::vector<Field> results) {
  keeps_rows_ = true;
  inputs_ = std::move(inputs);
  results_ = std::move(results);
}

void Dive::run(std::vector<Branch> waiting, const Limits& limits) {
  Exploration& e = exploration_;
  paths = rejected = 0;
  rows.clear();
  unfinished.reset();
  left = std::move(waiting);
  const double until = seconds_now() + kMostSeconds;
  do {
    Branch branch = std::move(left.back());
    left.pop_back();
    if (!limits.takes_novel) e.novelty->reach(branch.counter, branch.hits);
    e.start(branch);
    instructions_before = e.run.instructions - e.repeated_instructions;
    queries_before = e.queries;
    const Stop stop = executor_.execute(limits.fuel);
    if (!is_ordinary(stop, limits)) {
      unfinished = std::move(branch);
      break;
    }
    ++(stop == Stop::RETURNED ? paths : rejected);
    if (stop == Stop::RETURNED && keeps_rows_) add_row();
    std::move(e.branches.begin(), e.branches.end(), std::back_inserter(left));
    e.branches.clear();
  } while (paths + rejected < limits.runs && !left.empty() && may_take(left.back(), limits.depth) &&
           seconds_now() < until);
}

bool Dive::may_take(const Branch& branch, u32 most_depth) const {
  return host_ && branch.solved && !branch.enumeration && !branch.route &&
         depth_of(branch.path) <= most_depth && Snapshots::nearest_kept(branch.snapshot);
}

// Whether the run that just stopped has nothing for the search to look at.
bool Dive::is_ordinary(Stop stop, const Limits& limits) const {
  const Exploration& e = exploration_;
  const bool has_returned = stop == Stop::RETURNED && e.state.scalars.host == host_ &&
                            (!keeps_rows_ || e.state.scalars.input_count == input_count_);
  if (!has_returned && !(stop == Stop::TRAPPED && e.run.trap == Trap::REJECTED)) return false;
  if (!e.has_arrived() || e.queries - queries_before > limits.queries ||
      e.run.instructions - e.repeated_instructions - instructions_before > limits.instructions) {
    return false;
  }
  if (discoveries_seen >= 0 && i64(e.novelty->discoveries) != discoveries_seen) return false;
  if (probes_seen >= 0 && i64(e.state.probes_set()) != probes_seen) return false;
  const auto is_novel = [&](const Branch& branch) {
    return e.novelty->rank(branch.counter, branch.hits) != Rank::KNOWN;
  };
  return limits.takes_novel || std::none_of(e.branches.begin(), e.branches.end(), is_novel);
}

void Dive::add_row() {
  const Assignment& assignment = exploration_.assignment();
  append(rows, digest_of(exploration_.trace.path()), {64, 8});
  for (size_t at = 0; at < inputs_.size(); ++at) {
    append(rows, at < assignment.size() ? assignment[at] : 0, inputs_[at]);
  }
  for (size_t at = 0; at < results_.size(); ++at) {
    append(rows, exploration_.evaluator.bits(executor_.state.stack.top->slots()[at]), results_[at]);
  }
}

}  // namespace wasmtrail
