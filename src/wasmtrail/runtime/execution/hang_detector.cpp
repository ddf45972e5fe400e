#include "execution/hang_detector.hpp"

namespace wasmtrail {
namespace {

// How many instructions a single step to the next safepoint, and a host call, each count as.
constexpr u64 kWorkPerStep = 2000, kWorkPerHostCall = 20'000;
constexpr int kMostStepsAtOnce = 20'000;  // Single steps between returns to Python.

}  // namespace

Stop HangDetector::execute(i64 fuel) {
  if (phase_ == Phase::WAITING) {
    const u64 before = run_.instructions;
    const Stop stop = executor_.execute(fuel);
    work_ += run_.instructions - before + (stop == Stop::HOST_CALL ? kWorkPerHostCall : 0);
    if (work_ >= next_attempt_) {
      next_attempt_ = 2 * work_;
      steps_left_ = i64(work_ / kWorkPerStep / 2);
      phase_ = Phase::SETTLING;
    }
    return stop;
  }
  for (int steps = 0; steps < kMostStepsAtOnce && phase_ != Phase::WAITING; ++steps) {
    const Stop stop = executor_.execute(0);
    if ((stop == Stop::OUT_OF_FUEL || stop == Stop::HOST_CALL) && is_proved_at(stop)) {
      run_.trap = Trap::HANG;
      return run_.stop = Stop::TRAPPED;
    }
    if (stop != Stop::OUT_OF_FUEL || run_.fuel < -fuel / kMostStepsAtOnce * 10) return stop;
  }
  return Stop::OUT_OF_FUEL;
}

// Takes note of one single step, and says whether to report a hang here. The report waits for the
// outermost loop of the cycle, so that every input gives the same place.
bool HangDetector::is_proved_at(Stop stop) {
  const Depth here{state_.stack.top->depth, state_.stack.top->point};
  if (phase_ == Phase::CLOSING) return here == outermost_;
  steps_left_ -= stop == Stop::HOST_CALL ? kWorkPerHostCall / kWorkPerStep : 1;
  if (phase_ == Phase::SETTLING) {
    // Single-stepping changes the leftovers in dead slots, so let those settle before saving.
    if (steps_left_ > 0) return false;
    saved_.emplace(state_.save());
    outermost_ = here;
    steps_left_ = i64(work_ / kWorkPerStep);
    phase_ = Phase::COMPARING;
    return false;
  }
  outermost_ = std::min(outermost_, here);
  if (state_.is_at(*saved_, same_host_)) {
    phase_ = Phase::CLOSING;
    return here == outermost_;
  }
  if (steps_left_ <= 0) {
    phase_ = Phase::WAITING;
    saved_.reset();
  }
  return false;
}

}  // namespace wasmtrail
