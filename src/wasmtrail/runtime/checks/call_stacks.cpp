#include "checks/call_stacks.hpp"

namespace wasmtrail {
namespace {

// A recursive parser has as many stacks as inputs. So once `kMostWholeStacks` are kept, a new one
// is cut to its innermost `kShortDepth` calls.
constexpr size_t kMostWholeStacks = 1 << 16, kShortDepth = 4;

}  // namespace

u32 CallStacks::intern() {
  current_.clear();
  if (!state_.stack.top) current_ = state_.interpreted_calls;
  state_.stack.for_each_frame([&](const Frame& frame) {
    current_.push_back({frame.function->id, frame.point});
    return current_.size() < depth;
  });
  for (;; current_.resize(kShortDepth)) {
    u64 digest = 0;
    for (const Place place : current_) digest = mix(digest, place.key());
    if (const auto known = numbers_.find(digest); known != numbers_.end()) return known->second;
    if (stacks_.size() < kMostWholeStacks || current_.size() <= kShortDepth) {
      stacks_.push_back(current_);
      return numbers_[digest] = u32(stacks_.size() - 1);
    }
  }
}

}  // namespace wasmtrail
