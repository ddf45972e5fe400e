#include "machine/snapshots.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// The first estimate of what saving a byte costs here. Each snapshot taken refines it.
double calibrate() {
  constexpr size_t kPages = 64;
  const std::vector<u8> page(kPageSize, 1);
  const double start = seconds_now();
  const std::vector<std::vector<u8>> copies(kPages, page);
  return (seconds_now() - start) / (copies.size() * kPageSize);
}

}  // namespace

Snapshots::Snapshots() : seconds_per_byte_(calibrate()) {}

void Snapshots::start_from(std::shared_ptr<Snapshot> snapshot) {
  latest_ = std::move(snapshot);
  debt_ = 0;
}

bool Snapshots::is_worth_taking(double seconds, size_t bytes, bool known_feasible) {
  if (mode != SnapshotMode::AUTO) return mode == SnapshotMode::ALWAYS;
  // A snapshot also serves later branches, so those that went without count towards the next.
  debt_ += seconds * (known_feasible ? 1 : std::max(use_rate_, 0.05));
  return debt_ > bytes * seconds_per_byte_;
}

void Snapshots::add(State state, size_t bytes, double seconds_spent) {
  // One sample may only double the estimate: the process could have been descheduled.
  const double sample = std::min(seconds_spent / bytes, 16 * seconds_per_byte_);
  seconds_per_byte_ += (sample - seconds_per_byte_) / 16;
  ++taken;
  start_from(std::make_shared<Snapshot>(Snapshot{ledger, std::move(state), latest_}));

  if (by_age_.size() >= next_sweep_) {
    const auto is_freed = [](const auto& snapshot) { return snapshot.expired(); };
    by_age_.erase(std::remove_if(by_age_.begin(), by_age_.end(), is_freed), by_age_.end());
    next_sweep_ = 2 * by_age_.size() + 64;
  }
  by_age_.push_back(latest_);
  evict_down_to(budget);
}

void Snapshots::evict_down_to(size_t bytes) {
  for (; ledger->bytes > bytes_at_origin && ledger->bytes - bytes_at_origin > bytes &&
         !by_age_.empty();
       by_age_.pop_front()) {
    if (const auto snapshot = by_age_.front().lock()) {
      snapshot->state.reset();
      ++evicted;
    }
  }
}

std::shared_ptr<Snapshot> Snapshots::nearest_kept(std::shared_ptr<Snapshot> snapshot) {
  while (snapshot && !snapshot->state) snapshot = snapshot->ancestor.lock();
  return snapshot;
}

}  // namespace wasmtrail
