#include "machine/dive.hpp"

#include <iterator>

namespace wasmtrail {
namespace {

constexpr double kMostSeconds = 0.01;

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
  Machine& m = machine_;
  paths = rejected = 0;
  rows.clear();
  unfinished.reset();
  left = std::move(waiting);
  const double until = seconds_now() + kMostSeconds;
  do {
    Branch branch = std::move(left.back());
    left.pop_back();
    if (!limits.takes_novel) m.novelty->reach(branch.counter, branch.hits);
    m.start(branch);
    instructions_before = m.instructions - m.repeated_instructions;
    queries_before = m.queries;
    const Stop stop = m.run(limits.fuel);
    if (!is_ordinary(stop, limits)) {
      unfinished = std::move(branch);
      break;
    }
    ++(stop == Stop::RETURNED ? paths : rejected);
    if (stop == Stop::RETURNED && keeps_rows_) add_row();
    std::move(m.branches.begin(), m.branches.end(), std::back_inserter(left));
    m.branches.clear();
  } while (paths + rejected < limits.runs && !left.empty() && may_take(left.back(), limits.depth) &&
           seconds_now() < until);
}

bool Dive::may_take(const Branch& branch, u32 most_depth) const {
  return host_ && branch.solved && !branch.enumeration && !branch.route &&
         depth_of(branch.path) <= most_depth && Snapshots::nearest_kept(branch.snapshot);
}

bool Dive::is_ordinary(Stop stop, const Limits& limits) const {
  const Machine& m = machine_;
  const bool has_returned =
      stop == Stop::RETURNED && m.host == host_ && (!keeps_rows_ || m.input_count == input_count_);
  if (!has_returned && !(stop == Stop::TRAPPED && m.trap == Trap::REJECTED)) return false;
  if (!m.has_arrived() || m.queries - queries_before > limits.queries ||
      m.instructions - m.repeated_instructions - instructions_before > limits.instructions) {
    return false;
  }
  if (discoveries_seen >= 0 && i64(m.novelty->discoveries) != discoveries_seen) return false;
  if (probes_seen >= 0 && i64(m.probes_set()) != probes_seen) return false;
  const auto is_novel = [&](const Branch& branch) {
    return m.novelty->rank(branch.counter, branch.hits) != Rank::KNOWN;
  };
  return limits.takes_novel || std::none_of(m.branches.begin(), m.branches.end(), is_novel);
}

void Dive::add_row() {
  const Model& model = machine_.model();
  append(rows, digest_of(machine_.trace.path()), {64, 8});
  for (size_t at = 0; at < inputs_.size(); ++at) {
    append(rows, at < model.size() ? model[at] : 0, inputs_[at]);
  }
  for (size_t at = 0; at < results_.size(); ++at) {
    append(rows, machine_.evaluator.bits(machine_.stack.top->slots()[at]), results_[at]);
  }
}

}  // namespace wasmtrail
