// The inputs that are worth mutating. Each feature that `Novelty` tells apart is owned by the least
// input that has it, and an input is kept for as long as it owns one. Since "least" is the same in
// every process, workers that trade inputs agree on which to drop.
#pragma once

#include <array>
#include <deque>

#include "mutation/random.hpp"
#include "mutation/sample.hpp"
#include "novelty/novelty.hpp"

namespace wasmtrail {

enum class Standing : u8 {
  DROPPED,
  KEPT,
  UNKNOWN,  // Others may have it already, so whatever becomes of it must be reported.
  COVERS,   // It is the least input to reach some probe. Those that do reach them all.
};

struct Entry {
  Sample sample;
  Shape shape;
  i64 cost = 0;
  Rank rank = Rank::KNOWN;
  bool is_followed = false;  // By the exact search.

  struct Reached {
    u32 arm;
    u8 hits;
  };
  std::vector<Reached> reached = {};
  u32 features_owned = 0, probes_owned = 0;
  Standing reported = Standing::DROPPED;
  size_t size = 0;   // Of the sample.
  size_t bytes = 0;  // That it takes once it is given out whole.
  double worth = 0;
  u32 turns = 0;
};

class Corpus {
 public:
  size_t size() const { return kept_.size(); }
  // An input that does not fit is left out. Half of the room is kept for those with a new arm.
  void add(Entry entry, const std::vector<Hit>& hits);

  // Favours inputs with rare features, and those that have had few turns. It stays valid until
  // the next call.
  Entry& choose(Random& random);
  const Sample& any(Random& random) const { return entries_[random.among(kept_)].sample; }
  // Whether the latest run has all that the chosen input owns.
  bool run_can_replace_chosen() const;

  // The most novel input that the exact search has not followed, or null.
  Entry* next_to_follow();
  // Those whose standing has changed since the last call.
  std::vector<std::pair<Sample, Standing>> take_changes();

  size_t room = ~size_t{0};  // In bytes, for the samples.

 private:
  static constexpr u32 kRecord = kBuckets, kNobody = ~u32{0};
  // A counter that some input has reached.
  struct Arm {
    const u8* live;
    u32 plain;  // Another arm, which stands for all contexts, and has only the first feature.
    bool is_library;
    u8 record = 0;
    u32 holders = 0;
    std::array<u32, kBuckets> bucket_holders = {};
    std::array<u32, kBuckets + 1> owners;
  };
  struct Owned {
    const u8* live;
    u8 least, most;
  };

  u32 arm_of(u32 counter, const Hit& hit);
  void contest(u32& owner, u32 entry, bool is_probe, bool wins_anyway = false);
  void count_holders(const Entry& entry, int change);
  void drop_the_ownerless();
  void appraise(u32 index);
  void weigh(u32 index);

  std::deque<Entry> entries_;
  std::vector<u32> kept_, unused_, changed_;
  std::vector<Arm> arms_;
  std::vector<u32> arm_by_counter_;
  std::vector<Sample> dropped_;  // That had been reported.
  std::vector<Owned> owned_by_chosen_;
  u32 chosen_ = kNobody;
  size_t next_appraised_ = 0;
  size_t kept_bytes_ = 0, dropped_bytes_ = 0;
  std::vector<float> weights_;  // By entry.
  bool has_ownerless_ = false;
};

}  // namespace wasmtrail
