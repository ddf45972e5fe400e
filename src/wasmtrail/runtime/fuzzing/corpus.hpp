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
  UNKNOWN,  // Other processes may have the input, so any change must be reported.
  COVERS,   // The least input to reach some probe. Together, such inputs cover all that is reached.
};

struct Entry {
  Sample sample;
  Shape shape;
  i64 cost = 0;  // The fuel that its run takes.
  Rank rank = Rank::KNOWN;
  bool is_followed = false;  // Whether the concolic executor has followed it.

  struct Reached {
    u32 arm;
    u8 hits;
  };
  std::vector<Reached> reached = {};
  u32 features_owned = 0, probes_owned = 0;
  Standing reported = Standing::DROPPED;
  size_t size = 0;   // The size of the sample.
  size_t bytes = 0;  // The sample's bytes once it is padded to its shape.
  double worth = 0;
  u32 turns = 0;
};

class Corpus {
 public:
  size_t size() const { return kept_.size(); }
  // Adds an input, unless it does not fit. Half of `room` is reserved for inputs with a new arm.
  void add(Entry entry, const std::vector<Hit>& hits);

  // Chooses the next input to mutate, favouring rare features and inputs that have had few turns.
  // The entry stays valid until the next call.
  Entry& choose(Random& random);
  const Sample& any(Random& random) const { return entries_[random.among(kept_)].sample; }
  // Whether the latest run has every feature that the chosen input owns.
  bool run_can_replace_chosen() const;

  // The most novel input that the concolic executor has not followed, or null.
  Entry* next_to_follow();
  // The inputs whose standing has changed since the last call.
  std::vector<std::pair<Sample, Standing>> take_changes();

  size_t room = ~size_t{0};  // The most bytes of samples.

 private:
  static constexpr u32 kRecord = kBuckets, kNobody = ~u32{0};
  // A counter that some input has reached.
  struct Arm {
    const u8* live;
    u32 plain;  // The same probe's arm for all contexts, which uses only `owners[0]`.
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
  std::vector<Sample> dropped_;  // Dropped inputs that Python still takes to be kept.
  std::vector<Owned> owned_by_chosen_;
  u32 chosen_ = kNobody;
  size_t next_appraised_ = 0;
  size_t kept_bytes_ = 0, dropped_bytes_ = 0;
  std::vector<float> weights_;  // By entry.
  bool has_ownerless_ = false;
};

}  // namespace wasmtrail
