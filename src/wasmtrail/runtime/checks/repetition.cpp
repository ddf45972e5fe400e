#include "checks/repetition.hpp"

#include "machine/machine.hpp"

namespace wasmtrail {
namespace {

// In instructions.
constexpr u64 kWorkPerStep = 2000, kWorkPerHostCall = 20'000;
constexpr int kMostStepsAtOnce = 20'000;

}  // namespace

Stop Repetition::run(i64 fuel) {
  if (phase_ == Phase::WAITING) {
    const u64 before = machine_.instructions;
    const Stop stop = machine_.run(fuel);
    work_ += machine_.instructions - before + (stop == Stop::HOST_CALL ? kWorkPerHostCall : 0);
    if (work_ >= next_attempt_) {
      next_attempt_ = 2 * work_;
      steps_left_ = i64(work_ / kWorkPerStep / 2);
      phase_ = Phase::SETTLING;
    }
    return stop;
  }
  for (int steps = 0; steps < kMostStepsAtOnce && phase_ != Phase::WAITING; ++steps) {
    const Stop stop = machine_.run(0);
    if ((stop == Stop::OUT_OF_FUEL || stop == Stop::HOST_CALL) && is_proved_at(stop)) {
      machine_.trap = Trap::HANG;
      return machine_.stop = Stop::TRAPPED;
    }
    if (stop != Stop::OUT_OF_FUEL || machine_.fuel < -fuel / kMostStepsAtOnce * 10) return stop;
  }
  return Stop::OUT_OF_FUEL;
}

// The run is ended in the outermost loop of the cycle, so that every input has the same place.
bool Repetition::is_proved_at(Stop stop) {
  const Depth here{machine_.stack.top->depth, machine_.stack.top->point};
  if (phase_ == Phase::CLOSING) return here == outermost_;
  steps_left_ -= stop == Stop::HOST_CALL ? kWorkPerHostCall / kWorkPerStep : 1;
  if (phase_ == Phase::SETTLING) {
    // Slots that are not live hold other leftovers when the code is entered at every checkpoint.
    if (steps_left_ > 0) return false;
    save();
    outermost_ = here;
    steps_left_ = i64(work_ / kWorkPerStep);
    phase_ = Phase::COMPARING;
    return false;
  }
  outermost_ = std::min(outermost_, here);
  if (has_same_state()) {
    phase_ = Phase::CLOSING;
    return here == outermost_;
  }
  if (steps_left_ <= 0) {
    phase_ = Phase::WAITING;
    memory_.reset();
  }
  return false;
}

// All but the content of the spaces and what the host remembers. Stops when `visit` is false.
template <class Visit>
bool Repetition::visit_state(Visit visit) const {
  bool goes_on = true;
  machine_.stack.for_each_frame_with_slots([&](const Frame& frame, const Value* slots) {
    goes_on = visit(frame.depth) && visit(u64{frame.function->id} << 32 | frame.point);
    for (u32 at = 0; goes_on && at < frame.function->slot_count; ++at) {
      goes_on = visit(slots[at].term) && (slots[at].term || visit(slots[at].bits));
    }
    return goes_on;
  });
  for (const Space& space : machine_.spaces) goes_on = goes_on && visit(space.size());
  return goes_on && visit(machine_.input_count);
}

void Repetition::save() {
  words_.clear();
  visit_state([&](u64 word) { return words_.push_back(word), true; });
  for (Space& space : machine_.spaces) space.revoke_permits();
  memory_ = machine_.journal.save();
  host_ = machine_.host;
}

bool Repetition::has_same_state() {
  size_t at = 0;
  return visit_state([&](u64 word) { return at < words_.size() && words_[at++] == word; }) &&
         machine_.journal.is_at(memory_) && same_host_(host_.get(), machine_.host.get());
}

}  // namespace wasmtrail
