// The driver of generated code. Calls are native calls, but nothing is kept on the native stack:
// it can be dropped at any time, and each frame is then entered again at its point.
#include <algorithm>
#include <numeric>
#include <utility>

#include "machine/machine.hpp"

namespace wasmtrail {
namespace {

// The native stack is dropped when it is this deep, so no recursion can overflow it.
constexpr u32 kMostNativeCalls = 128;
constexpr size_t kMostCallsKept = 64;

}  // namespace

void Machine::call(Function& function, const std::vector<Value>& arguments) {
  stack.restore(nullptr);
  stack.top = stack.bottom();
  *stack.top = {&function, 0, function.stack_cost, nullptr, nullptr};
  std::copy(arguments.begin(), arguments.end(), stack.top->slots());
  finished_ = false;
}

Stop Machine::run(i64 fuel_given) {
  fuel = fuel_given_ = fuel_given;
  unwound_.reset();
  _setjmp(exit_);
  if (unwound_ && merger.is_active()) unwound_ = merger.intercept(*unwound_);
  while (!unwound_ && !finished_) {
    Frame* frame = stack.top;
    if (!stack.has_room(frame)) unwind(Stop::OUT_OF_MEMORY);
    depth_limit = std::min(frame->depth + kMostNativeCalls, most_call_depth);
    for (Code code = frame->function->baseline; code;) code = reinterpret_cast<Code>(code(frame));
    stack.top = frame;
    finished_ = !stack.pop();
  }
  instructions += std::exchange(fuel_given_, fuel) - fuel;
  if (error) std::rethrow_exception(std::exchange(error, nullptr));
  return stop = unwound_.value_or(Stop::RETURNED);
}

void Machine::unwind(std::optional<Stop> why) {
  unwound_ = why;
  _longjmp(exit_, 1);
}

void Machine::return_from_host(const std::vector<Value>& results) {
  std::copy(results.begin(), results.end(), stack.top->slots());
  finished_ = !stack.pop();
}

std::vector<Place> Machine::calls() const {
  if (!stack.top) return interpreted_calls;
  std::vector<Place> places;
  stack.for_each_frame([&](const Frame& frame) {
    places.push_back({frame.function->id, frame.point});
    return places.size() < kMostCallsKept;
  });
  return places;
}

size_t Machine::probes_set() const {
  size_t count = 0;
  for (const Function& function : functions) {
    count = std::accumulate(function.probes.begin(), function.probes.end(), count);
  }
  return count;
}

void Machine::redirect(Frame* frame, Function& function) {
  frame->depth += function.stack_cost - frame->function->stack_cost;
  frame->function = &function;
  frame->point = 0;
}

}  // namespace wasmtrail
