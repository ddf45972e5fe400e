#include "execution/spills.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// A callee that has only its arguments may have more slots than the draft.
u32 drafted_slots(const Function& function) {
  return std::min(function.slot_count, Spills::kMostSlots);
}

}  // namespace

void Spills::add(Function& function) {
  const u32 count = drafted_slots(function);
  frames_.push_back({&function, draft()->point, 0, nullptr, nullptr});
  slots_.insert(slots_.end(), draft()->slots(), draft()->slots() + count);
  std::fill_n(draft_.begin(), kHeader + count, Value{});
}

Frame* Spills::push_onto(Frame* frame) {
  for (; !frames_.empty(); frames_.pop_back()) {
    Function& function = *frames_.back().function;
    Frame* callee = frame->callee();
    *callee = {&function, frames_.back().point, frame->depth + function.stack_cost, frame, nullptr};
    const auto first = slots_.end() - drafted_slots(function);
    std::copy(first, slots_.end(), callee->slots());
    slots_.erase(first, slots_.end());
    frame = callee;
  }
  return frame;
}

}  // namespace wasmtrail
