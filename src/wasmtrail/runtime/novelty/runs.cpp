// Reads the counters of a fuzzed run. This is done for every input, so it uses 16-byte vectors.
#include <algorithm>
#include <cstring>

#include "novelty/novelty.hpp"

namespace wasmtrail {
namespace {

using Bytes = u8 __attribute__((vector_size(16)));

Bytes load(const u8* at) {
  Bytes bytes;
  std::memcpy(&bytes, at, sizeof bytes);
  return bytes;
}

u64 half(Bytes bytes, size_t which) {
  u64 halves[2];
  std::memcpy(halves, &bytes, sizeof halves);
  return halves[which];
}

bool is_zero(Bytes bytes) { return !(half(bytes, 0) | half(bytes, 1)); }

// `1 << bucket_of(hits)` in each lane that is not zero.
Bytes bucket_bits(Bytes hits) {
  const auto from = [=](u8 least, u8 added) { return Bytes(hits >= least) & added; };
  return from(1, 1) + from(2, 1) + from(3, 2) + from(4, 4) + from(8, 8) + from(16, 16) +
         from(32, 32) + from(128, 64);
}

}  // namespace

void Novelty::set_body(u32 function, void* body, u32 links) {
  about(function).body = body;
  about(function).links = links;
}

void Novelty::forget_code() {
  for (About& function : functions_) function.body = nullptr, function.links = 0;
  for (const u32 context : live_) contexts_[context].counters = nullptr;
  std::memset(touched_.get(), 0, live_.size());
  std::memset(blocks_.get(), 0, blocks_used_);
  live_.clear();
  blocks_used_ = 0;
}

u8* Novelty::counters_of(const Frame& frame) {
  Context& context = contexts_[context_of(*frame.function, &frame)];
  if (!context.counters) {
    const About& code = about(context.function);
    const size_t below = (sizeof(ContextHeader) + code.links * sizeof(u8*) + 15) & ~size_t{15};
    context.counters = &blocks_[blocks_used_ + below];
    blocks_used_ += below + context.size;
    reinterpret_cast<ContextHeader*>(context.counters)[-1] = {&touched_[live_.size()],
                                                              frame.function, code.body};
    live_.push_back(u32(&context - contexts_.data()));
  }
  *reinterpret_cast<ContextHeader*>(context.counters)[-1].touched = 1;
  return context.counters;
}

template <class Visit>
void Novelty::for_each_touched(Visit visit) {
  for (size_t first = 0; first < live_.size(); first += sizeof(u64)) {
    u64 flags;
    std::memcpy(&flags, &touched_[first], sizeof flags);
    for (; flags; flags &= flags - 1) visit(contexts_[live_[first + trailing_zeros(flags) / 8]]);
  }
}

bool Novelty::run_is_novel() {
  Bytes news = {};
  u64 signature = 0;
  for_each_touched([&](const Context& context) {
    const Bytes ceiling = load(&ceilings_[context.first]);
    for (u32 at = 0; at < context.size; at += sizeof(Bytes)) {
      const Bytes counted = load(context.counters + at);
      if (is_zero(counted)) continue;
      const u32 counter = context.first + at;
      const Bytes hits = counted < ceiling ? counted : ceiling;
      news |= (bucket_bits(hits) & ~load(&buckets_[counter])) | Bytes(hits > load(&most_[counter]));
      signature += mix(half(counted, 0) + counter, half(counted, 1));
    }
  });
  signature_ = signature;
  return !is_zero(news);
}

std::vector<Hit> Novelty::hits_of_run() {
  std::vector<Hit> all;
  for_each_touched([&](const Context& context) {
    for (u32 at = 0, counter = context.first; at < context.size; ++at, ++counter) {
      if (const u8 hits = std::min(context.counters[at], ceilings_[counter])) {
        all.push_back(
            {&context.counters[at], counter, plains_[counter], hits, is_library(counter)});
      }
    }
  });
  return all;
}

Rank Novelty::record(const std::vector<Hit>& hits) {
  Rank best = Rank::KNOWN;
  for (const Hit& hit : hits) {
    const u8 bucket = u8(1 << bucket_of(hit.hits));
    Rank rank = !buckets_[hit.plain]                ? Rank::FIRST
                : !most_[hit.counter]               ? Rank::CONTEXT
                : !(buckets_[hit.counter] & bucket) ? Rank::BUCKET
                : hit.hits > most_[hit.counter]     ? Rank::RECORD
                                                    : Rank::KNOWN;
    if (hit.is_library && rank != Rank::KNOWN) {
      rank = rank == Rank::FIRST ? Rank::BUCKET : Rank::RECORD;
    }
    best = std::max(best, rank);
    buckets_[hit.plain] = 1;
    buckets_[hit.counter] |= bucket;
    most_[hit.counter] = std::max(most_[hit.counter], hit.hits);
    reach(hit.counter, hit.hits);
  }
  record_coverage(hits);
  return best;
}

void Novelty::record_coverage(const std::vector<Hit>& hits) {
  for (const Hit& hit : hits) most_[hit.plain] = 1;
}

void Novelty::clear_run() {
  for_each_touched([](const Context& context) { std::memset(context.counters, 0, context.size); });
  std::memset(touched_.get(), 0, live_.size());
}

std::vector<u8> Novelty::coverage(const Function& function) {
  const u32 plain = about(function.id).plain;
  if (!plain) return std::vector<u8>(function.probes.size());
  return {&most_[plain], &most_[plain] + function.probes.size()};
}

}  // namespace wasmtrail
