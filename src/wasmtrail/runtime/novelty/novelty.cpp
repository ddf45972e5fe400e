#include "novelty/novelty.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// Past this many counters, a function gets one last context, which serves all its new callers.
constexpr size_t kMostCounters = 1 << 22;
constexpr u32 kCountersAtOnce = 16;  // A context's counters come in whole vectors of this many.

const Frame* caller_of(const Frame* frame) {
  if (!frame) return nullptr;
  return frame->caller_image ? &frame->caller_image->header : frame->caller;
}

u64 with_site(u64 key, const Frame* caller) {
  return caller ? mix(key, u64{caller->function->id} << 32 | caller->point) : key;
}

}  // namespace

Novelty::About& Novelty::about(u32 function) {
  if (function >= functions_.size()) functions_.resize(function + 1);
  return functions_[function];
}

u32 Novelty::add_counters(u32 count, u32 plain, u8 ceiling) {
  const u32 first = u32(plains_.size());
  for (u32 index = 0; index < count; ++index) plains_.push_back((plain ? plain : first) + index);
  for (auto* table : {&buckets_, &most_, &reached_, &sequels_}) table->resize(plains_.size());
  ceilings_.resize(plains_.size(), ceiling);
  return first;
}

u32 Novelty::context_of(const Function& function, const Frame* frame) {
  const bool is_library = about(function.id).is_library;
  const Frame* caller = caller_of(frame);
  const u64 bare = mix(u64{function.id} << 1, is_library);
  u64 key = bare;
  if (!is_library) {
    key = with_site(with_site(key, caller), caller_of(caller));
  } else if (caller && !about(caller->function->id).is_library) {
    key = with_site(key, caller);
  }
  auto found = context_by_key_.find(key);
  if (found == context_by_key_.end() &&
      (plains_.size() > kMostCounters || contexts_.size() > kMostContexts / 2)) {
    found = context_by_key_.find(key = bare);
  }
  if (found != context_by_key_.end()) return found->second;

  const u32 size = u32(function.probes.size() / kCountersAtOnce + 1) * kCountersAtOnce;
  const u8 ceiling = is_library ? 1 : 255;
  u32& plain = about(function.id).plain;
  if (!plain) plain = add_counters(size, 0, ceiling);
  contexts_.push_back({function.id, add_counters(size, plain, ceiling), size});
  return context_by_key_[key] = u32(contexts_.size() - 1);
}

u32 Novelty::counter_of(const Function& function, const Frame* frame, const u8* probe, u64 site) {
  const u32 context = context_of(function, frame);
  if (probe) return contexts_[context].first + u32(probe - function.probes.data());
  u32& counter = counter_by_key_[mix(site, context)];
  if (!counter) {
    const u8 ceiling = ceilings_[contexts_[context].first];
    u32& plain = counter_by_key_[mix(site, ~u64{function.id})];
    if (!plain) plain = add_counters(1, 0, ceiling);
    counter = add_counters(1, plain, ceiling);
  }
  return counter;
}

Rank Novelty::rank(u32 counter, u8 hits) const {
  const u8 before = reached_[counter];
  if (!counter || std::min(hits, ceilings_[counter]) <= before) return Rank::KNOWN;
  const bool is_first = !reached_[plains_[counter]];
  if (is_library(counter)) return is_first ? Rank::BUCKET : Rank::RECORD;
  if (is_first) return Rank::FIRST;
  if (!before) return sequels_[plains_[counter]] == kExits ? Rank::KNOWN : Rank::CONTEXT;
  return bucket_of(hits) > bucket_of(before) ? Rank::BUCKET : Rank::RECORD;
}

void Novelty::reach(u32 counter, u8 hits) {
  if (hits <= reached_[counter]) return;
  discoveries += rank(counter, hits) > Rank::RECORD;
  arms_reached += rank(counter, hits) >= Rank::CONTEXT;
  reached_[counter] = hits;
  reached_[plains_[counter]] |= 1;
}

}  // namespace wasmtrail
