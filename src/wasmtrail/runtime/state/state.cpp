#include "state/state.hpp"

#include <numeric>

namespace wasmtrail {

SavedState State::save() {
  const Charge charge(*ledger, sizeof(SavedState) + spaces.size() * sizeof(u64));
  return {stack.top ? stack.save() : nullptr, journal.save(), scalars, charge};
}

void State::restore(const SavedState& saved) {
  journal.restore(saved.spaces);
  stack.restore(saved.stack);
  scalars = saved.scalars;
}

bool State::is_at(const SavedState& saved, const SameHost& same_host) {
  if (!stack.is_at(saved.stack) || !journal.is_at(saved.spaces)) return false;
  // Equal objects of the host count as one, and merging never changes what the program does.
  Scalars comparable = scalars;
  comparable.host = saved.scalars.host;
  comparable.open_regions = saved.scalars.open_regions;
  return comparable == saved.scalars && same_host(saved.scalars.host.get(), scalars.host.get());
}

std::vector<Place> State::calls(size_t most) const {
  if (!stack.top) return interpreted_calls;
  std::vector<Place> places;
  stack.for_each_frame([&](const Frame& frame) {
    places.push_back({frame.function->id, frame.point});
    return places.size() < most;
  });
  return places;
}

size_t State::probes_set() const {
  size_t count = 0;
  for (const Function& function : functions) {
    count = std::accumulate(function.probes.begin(), function.probes.end(), count);
  }
  return count;
}

}  // namespace wasmtrail
