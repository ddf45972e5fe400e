#include "execution/tiers.hpp"

#include <algorithm>
#include <utility>

#include "execution/steps.hpp"

namespace wasmtrail {
namespace {

// The bailouts that optimised code is always allowed, and how many a deoptimisation counts as.
constexpr i64 kLeastBailouts = 1 << 16, kBailoutsPerDeoptimisation = 64;
constexpr size_t kMostCalleesNoted = 32;  // Indirect callees noted for each function.

// Drops optimised code that bails out too often, since the program may have entered a new phase.
void discard_if_bailing_out(Function& function) {
  if (function.bailouts <= function.tier_up_threshold / 16 + kLeastBailouts) return;
  function.tier_up_threshold *= 2;
  function.safepoints.assign(function.safepoints.size(), {nullptr, function.tier_up_threshold / 2});
  function.entry = function.baseline;
  function.bailouts = 0;
}

}  // namespace

Code safepoint(Frame* frame, u32 point, u32 index) {
  const Run& run = executor_of(frame).run;
  if (merger_of(frame).is_active()) {
    if (!merger_of(frame).spend()) stop_at(frame, point, Stop::OUT_OF_FUEL);
    return nullptr;
  }
  if (run.fuel < 0) stop_at(frame, point, Stop::OUT_OF_FUEL);
  discard_if_bailing_out(*frame->function);
  Safepoint& here = frame->function->safepoints[index];
  if (here.optimised) {
    frame->point = point;
    return here.optimised;
  }
  // Optimised code is no faster on terms, so only iterations without symbolic steps count.
  if (here.symbolic_steps_seen == run.symbolic_steps) {
    here.until_tier_up -=
        std::clamp<i64>(here.fuel_seen - run.fuel, 0, frame->function->instruction_count);
  }
  here.fuel_seen = run.fuel;
  here.symbolic_steps_seen = run.symbolic_steps;
  if (here.until_tier_up <= 0) stop_at(frame, point, Stop::HOT);
  return nullptr;
}

Function* note_callee(Frame* frame, u64 id) {
  std::vector<u32>& callees = frame->function->indirect_callees;
  if (callees.size() < kMostCalleesNoted && !std::count(callees.begin(), callees.end(), id)) {
    callees.push_back(u32(id));
  }
  return &executor_of(frame).state.functions[id];
}

void deoptimise(Function* function) {
  ++function->deoptimisations;
  function->executor->spills.has_deoptimised = true;
}

void spill(Function* function) { function->executor->spills.add(*function); }

void rebuild_frames(Frame* frame) {
  Spills& spills = executor_of(frame).spills;
  if (spills.is_empty()) return;
  if (std::exchange(spills.has_deoptimised, false)) {
    frame->function->bailouts += kBailoutsPerDeoptimisation;
    discard_if_bailing_out(*frame->function);
  }
  Frame* top = spills.push_onto(frame);
  if (top->depth <= executor_of(frame).run.most_call_depth) stop_at(top, top->point, std::nullopt);
  trap_at(top->caller, top->caller->point, Trap::STACK_EXHAUSTED);
}

}  // namespace wasmtrail
