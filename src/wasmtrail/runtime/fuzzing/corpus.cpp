#include "fuzzing/corpus.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace wasmtrail {
namespace {

// The worth of each kind of feature. The inputs that have a feature share its worth.
constexpr double kProbeWorth = 8, kContextWorth = 1, kBucketWorth = 0.5, kRecordWorth = 0.25;
constexpr double kLibraryShare = 0.1;     // The factor on features in library code.
constexpr size_t kAppraisalsPerTurn = 2;  // Entries whose worth each `choose` refreshes.

bool is_less(const Entry& left, const Entry& right) {
  return std::tie(left.size, left.sample.strings, left.sample.numbers) <
         std::tie(right.size, right.sample.strings, right.sample.numbers);
}

}  // namespace

u32 Corpus::arm_of(u32 counter, const Hit& hit) {
  if (counter >= arm_by_counter_.size()) arm_by_counter_.resize(counter + 1, kNobody);
  if (arm_by_counter_[counter] != kNobody) return arm_by_counter_[counter];
  const u32 plain = counter == hit.plain ? kNobody : arm_of(hit.plain, hit);
  arms_.push_back({hit.live, plain, hit.is_library, 0, 0, {}, {}});
  arms_.back().owners.fill(kNobody);
  return arm_by_counter_[counter] = u32(arms_.size() - 1);
}

void Corpus::add(Entry entry, const std::vector<Hit>& hits) {
  // A duplicate would lose every feature to the original, and its sample be reported as dropped.
  const auto is_same = [&](u32 index) { return entries_[index].sample == entry.sample; };
  if (entry.rank == Rank::KNOWN && std::any_of(kept_.begin(), kept_.end(), is_same)) return;
  entry.bytes = entry.shape.padded_bytes(entry.sample);
  const size_t needed = kept_bytes_ + dropped_bytes_ + entry.bytes;
  if (!kept_.empty() && needed > (entry.rank == Rank::FIRST ? room : room / 2)) return;
  kept_bytes_ += entry.bytes;
  if (unused_.empty()) {
    unused_.push_back(u32(entries_.size()));
    entries_.emplace_back();
    weights_.emplace_back();
  }
  const u32 index = unused_.back();
  unused_.pop_back();
  Entry& added = entries_[index] = std::move(entry);
  added.size = added.sample.size();
  added.reached.reserve(hits.size());
  for (const Hit& hit : hits) {
    added.reached.push_back({arm_of(hit.counter, hit), hit.hits});
    Arm& arm = arms_[added.reached.back().arm];
    contest(arms_[arm.plain].owners[0], index, true);
    contest(arm.owners[bucket_of(hit.hits)], index, false);
    if (hit.hits >= arm.record) contest(arm.owners[kRecord], index, false, hit.hits > arm.record);
    arm.record = std::max(arm.record, hit.hits);
  }
  // There is always something to mutate, even if the program counts nothing.
  added.features_owned += kept_.empty() && hits.empty();
  count_holders(added, 1);
  appraise(index);
  has_ownerless_ |= !added.features_owned;
  kept_.push_back(index);
  changed_.push_back(index);
  if (has_ownerless_) drop_the_ownerless();
}

void Corpus::contest(u32& owner, u32 entry, bool is_probe, bool wins_anyway) {
  if (owner != kNobody) {
    Entry& holder = entries_[owner];
    if (!wins_anyway && !is_less(entries_[entry], holder)) return;
    has_ownerless_ |= !--holder.features_owned && owner != chosen_;
    if (is_probe && !--holder.probes_owned) changed_.push_back(owner);
  }
  owner = entry;
  ++entries_[entry].features_owned;
  entries_[entry].probes_owned += is_probe;
}

void Corpus::count_holders(const Entry& entry, int change) {
  for (const auto& [index, hits] : entry.reached) {
    Arm& arm = arms_[index];
    arm.holders += change;
    arm.bucket_holders[bucket_of(hits)] += change;
    arms_[arm.plain].holders += change;
  }
}

void Corpus::drop_the_ownerless() {
  const auto drops = [&](u32 index) {
    Entry& entry = entries_[index];
    if (entry.features_owned || index == chosen_) return false;
    count_holders(entry, -1);
    kept_bytes_ -= entry.bytes;
    if (entry.reported != Standing::DROPPED) {
      dropped_.push_back(entry.shape.padded(entry.sample));
      dropped_bytes_ += entry.bytes;
    }
    entry = {};
    unused_.push_back(index);
    return true;
  };
  kept_.erase(std::remove_if(kept_.begin(), kept_.end(), drops), kept_.end());
  has_ownerless_ = false;
}

void Corpus::appraise(u32 appraised) {
  Entry& entry = entries_[appraised];
  entry.worth = kRecordWorth;
  for (const auto& [index, hits] : entry.reached) {
    const Arm& arm = arms_[index];
    double worth = kProbeWorth / arms_[arm.plain].holders + kContextWorth / arm.holders +
                   kBucketWorth / arm.bucket_holders[bucket_of(hits)];
    if (hits > kBuckets && hits == arm.record)
      worth += kRecordWorth / arm.bucket_holders[bucket_of(hits)];
    entry.worth += arm.is_library ? worth * kLibraryShare : worth;
  }
  weigh(appraised);
}

void Corpus::weigh(u32 index) {
  weights_[index] = float(std::sqrt(entries_[index].worth / (1 + entries_[index].turns)));
}

Entry& Corpus::choose(Random& random) {
  const bool was_replaced = chosen_ != kNobody && !entries_[chosen_].features_owned;
  chosen_ = kNobody;
  if (was_replaced) drop_the_ownerless();
  for (size_t left = kAppraisalsPerTurn; left--;) {
    appraise(kept_[next_appraised_++ % kept_.size()]);
  }
  double left = 0;
  for (const u32 index : kept_) left += weights_[index];
  left *= std::ldexp(double(random.bits() >> 11), -53);
  for (const u32 index : kept_) {
    chosen_ = index;
    if ((left -= weights_[index]) < 0) break;
  }

  Entry& entry = entries_[chosen_];
  ++entry.turns;
  weigh(chosen_);
  owned_by_chosen_.clear();
  constexpr u8 kBucketStarts[] = {1, 2, 3, 4, 8, 16, 32, 128, 0};
  for (const auto& [index, hits] : entry.reached) {
    const Arm& arm = arms_[index];
    const u32 bucket = bucket_of(hits);
    const u8 bucket_end = arm.is_library ? 255 : kBucketStarts[bucket + 1] - 1;
    if (arm.owners[kRecord] == chosen_) owned_by_chosen_.push_back({arm.live, hits, 255});
    if (arm.owners[bucket] == chosen_) {
      owned_by_chosen_.push_back({arm.live, kBucketStarts[bucket], bucket_end});
    }
  }
  return entry;
}

bool Corpus::run_can_replace_chosen() const {
  const auto is_there = [](const Owned& owned) {
    return owned.least <= *owned.live && *owned.live <= owned.most;
  };
  return !owned_by_chosen_.empty() && entries_[chosen_].features_owned &&
         std::all_of(owned_by_chosen_.begin(), owned_by_chosen_.end(), is_there);
}

Entry* Corpus::next_to_follow() {
  Entry* best = nullptr;
  for (const u32 index : kept_) {
    Entry& entry = entries_[index];
    if (!entry.is_followed && (!best || entry.rank >= best->rank)) best = &entry;
  }
  return best;
}

std::vector<std::pair<Sample, Standing>> Corpus::take_changes() {
  std::vector<std::pair<Sample, Standing>> changes;
  for (Sample& sample : dropped_) changes.emplace_back(std::move(sample), Standing::DROPPED);
  for (const u32 index : changed_) {
    Entry& entry = entries_[index];
    const Standing standing = entry.probes_owned ? Standing::COVERS : Standing::KEPT;
    if (entry.features_owned && standing != entry.reported) {
      changes.emplace_back(entry.shape.padded(entry.sample), entry.reported = standing);
    }
  }
  dropped_.clear();
  dropped_bytes_ = 0;
  changed_.clear();
  return changes;
}

}  // namespace wasmtrail
