#include "exploration/snapshots.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// A first estimate of the seconds that saving a byte takes. Each snapshot taken refines it.
double calibrate() {
  constexpr size_t kPages = 64;
  const std::vector<u8> page(kPageSize, 1);
  const double start = seconds_now();
  const std::vector<std::vector<u8>> copies(kPages, page);
  return (seconds_now() - start) / (copies.size() * kPageSize);
}

}  // namespace

Snapshots::Snapshots(State& state, Trace& trace)
    : state_(state), trace_(trace), seconds_per_byte_(calibrate()) {}

void Snapshots::set_origin() {
  state_.stack.restore(nullptr);
  origin_.emplace(save(nullptr));
  bytes_at_origin_ = state_.ledger->bytes;
}

void Snapshots::resume(std::shared_ptr<Snapshot> snapshot) {
  restore(snapshot ? *snapshot->saved : origin_.value());
  latest_ = std::move(snapshot);
  debt_ = 0;
  is_allowed_ = true;
  clock_at_latest_ = execution_clock();
}

void Snapshots::consider(bool known_feasible) {
  if (mode == SnapshotMode::NEVER || !state_.stack.top) return;
  if (!is_allowed_ || state_.step_has_effect || step_is_saved_) return;
  const size_t frames = state_.stack.unsaved_bytes();
  if (frames > budget || !state_.journal.can_save_within(budget)) return;
  // A page is copied out, and back when the branch is resumed, with a node of the tree above it.
  const size_t bytes = sizeof(Snapshot) + frames + state_.journal.dirty_pages() * 3 * kPageSize;
  const double before = execution_clock();
  if (!is_worth_taking(before - clock_at_latest_, bytes, known_feasible)) return;
  SavedRun saved = save(trace_.at(step_depth_));
  clock_at_latest_ = execution_clock();
  add(std::move(saved), bytes, clock_at_latest_ - before);
  step_is_saved_ = true;
}

// Whether to spend `bytes` on a snapshot, for a branch that lies `seconds` of execution past the
// latest one.
bool Snapshots::is_worth_taking(double seconds, size_t bytes, bool known_feasible) {
  if (mode != SnapshotMode::AUTO) return mode == SnapshotMode::ALWAYS;
  // A snapshot also serves later branches, so those that went without count towards the next.
  debt_ += seconds * (known_feasible ? 1 : std::max(use_rate_, 0.05));
  return debt_ > bytes * seconds_per_byte_;
}

void Snapshots::add(SavedRun saved, size_t bytes, double seconds_spent) {
  // One sample may only double the estimate: the process could have been descheduled.
  const double sample = std::min(seconds_spent / bytes, 16 * seconds_per_byte_);
  seconds_per_byte_ += (sample - seconds_per_byte_) / 16;
  ++taken;
  latest_ = std::make_shared<Snapshot>(Snapshot{state_.ledger, std::move(saved), latest_});
  debt_ = 0;

  if (by_age_.size() >= next_sweep_) {
    const auto is_freed = [](const auto& snapshot) { return snapshot.expired(); };
    by_age_.erase(std::remove_if(by_age_.begin(), by_age_.end(), is_freed), by_age_.end());
    next_sweep_ = 2 * by_age_.size() + 64;
  }
  by_age_.push_back(latest_);
  evict_down_to(budget);
}

void Snapshots::evict_down_to(size_t bytes) {
  const size_t& held = state_.ledger->bytes;
  for (; held > bytes_at_origin_ && held - bytes_at_origin_ > bytes && !by_age_.empty();
       by_age_.pop_front()) {
    if (const auto snapshot = by_age_.front().lock()) {
      snapshot->saved.reset();
      ++evicted;
    }
  }
}

std::shared_ptr<Snapshot> Snapshots::nearest_kept(std::shared_ptr<Snapshot> snapshot) {
  while (snapshot && !snapshot->saved) snapshot = snapshot->ancestor.lock();
  return snapshot;
}

}  // namespace wasmtrail
