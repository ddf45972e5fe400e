// The one measure of what is new, for the fuzzer, the exact search and the corpus.
//
// Each probe of a function has a counter in each calling context. A context is the innermost two
// call sites. Library code is told apart only by the call that entered it, and its hits are not
// counted, or number parsing and printing would drown the program's own branches.
#pragma once

#include <unordered_map>
#include <vector>

#include "base/reservation.hpp"
#include "state/frames.hpp"

namespace wasmtrail {

// How new it is to reach a probe a given number of times in one run.
enum class Rank : u8 {
  KNOWN,
  RECORD,   // More often than ever.
  BUCKET,   // A new bucket of hits: 1, 2, 3, 4-7, 8-15, 16-31, 32-127 or more.
  CONTEXT,  // For the first time in this context.
  FIRST,    // For the first time at all.
};

constexpr u32 kBuckets = 8;
inline u32 bucket_of(u8 hits) {
  return hits < 4 ? hits - 1u : hits < 8 ? 3 : hits < 16 ? 4 : hits < 32 ? 5 : hits < 128 ? 6 : 7;
}

// A counter that a fuzzed run has reached.
struct Hit {
  const u8* live;  // The byte that coverage code increments.
  u32 counter;
  u32 plain;  // The counter that stands for the same probe in all contexts.
  u8 hits;
  bool is_library;
};

// What coverage code finds just below a context's counters. Below it lie the links to the counters
// of the context's callees.
struct ContextHeader {
  u8* touched;
  const Function* function;
  void* body;
};

class Novelty {
 public:
  void set_library(u32 function) { about(function).is_library = true; }
  bool is_library_function(u32 function) { return about(function).is_library; }

  // Fuzzed runs (runs.cpp)

  // The counters of the frame's function and context, which are marked as touched. Below them lies
  // a `ContextHeader`.
  u8* counters_of(const Frame& frame);
  // Gives a function its coverage code, in which `links` call sites link to callees' counters.
  void set_body(u32 function, void* body, u32 links);
  // Drops the live counters and their links, which point into the previous fuzzer's code.
  void forget_code();
  bool has_body(u32 function) { return about(function).body; }

  // Whether the latest run reached anything that no recorded run has.
  bool run_is_novel();
  // A hash that is equal for runs that took the same arms equally often. Set by `run_is_novel`.
  u64 signature() const { return signature_; }
  std::vector<Hit> hits_of_run();
  Rank record(const std::vector<Hit>& hits);
  // Records a failing run as coverage only, so that a passing run that gets there is still novel.
  void record_coverage(const std::vector<Hit>& hits);
  void clear_run();
  std::vector<u8> coverage(const Function& function);

  // The exact search (novelty.cpp)

  // The counter of one side of a decision. A side that is not an arm has a `site` and no `probe`.
  u32 counter_of(const Function& function, const Frame* frame, const u8* probe, u64 site);
  Rank rank(u32 counter, u8 hits) const;
  // Notes that some search has reached the counter so often, or has an input that will.
  void reach(u32 counter, u8 hits);
  bool is_library(u32 counter) const { return ceilings_[counter] == 1; }
  // Notes whether the program exited after this side, within its function and with no other
  // decision. A side that always did is a dead end: it is new once, and not again in each context.
  void note_sequel(u32 counter, bool is_exit) {
    sequels_[plains_[counter]] |= is_exit ? kExits : kGoesOn;
  }

  u64 discoveries = 0;   // How often `reach` was given a rank above RECORD.
  u64 arms_reached = 0;  // An arm counts once for each context.

 private:
  struct About {
    bool is_library = false;
    u32 plain = 0;  // Its first counter without a context, once it has them.
    void* body = nullptr;
    u32 links = 0;
  };
  struct Context {
    u32 function, first, size;
    u8* counters = nullptr;
  };

  About& about(u32 function);
  u32 context_of(const Function& function, const Frame* frame);
  u32 add_counters(u32 count, u32 plain, u8 ceiling);
  template <class Visit>
  void for_each_touched(Visit visit);

  std::vector<About> functions_;
  std::vector<Context> contexts_;
  std::unordered_map<u64, u32> context_by_key_, counter_by_key_;

  // By counter. Counter zero stands for none.
  std::vector<u8> buckets_{0}, most_{0};  // Of recorded runs: a bit per bucket, and the most hits.
  std::vector<u8> reached_{0};            // The most hits, by any search.
  std::vector<u8> ceilings_{1};
  std::vector<u32> plains_{0};
  static constexpr u8 kExits = 1, kGoesOn = 2;
  std::vector<u8> sequels_{0};

  static constexpr size_t kMostContexts = 1 << 20;
  Reservation<u8> touched_{kMostContexts + 64};
  std::vector<u32> live_;  // The contexts that have counters, in the order of `touched_`.
  Reservation<u8> blocks_{size_t{1} << 32};
  size_t blocks_used_ = 0;
  u64 signature_ = 0;
};

}  // namespace wasmtrail
