#include "execution/executor.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// The most nested native calls. The native stack is then dropped, so recursion cannot overflow it.
constexpr u32 kMostNativeCalls = 128;

}  // namespace

void Executor::call(Function& function, const std::vector<Value>& arguments) {
  CallStack& stack = state.stack;
  stack.restore(nullptr);
  stack.top = stack.bottom();
  *stack.top = {&function, 0, function.stack_cost, nullptr, nullptr};
  std::copy(arguments.begin(), arguments.end(), stack.top->slots());
}

Stop Executor::execute(i64 fuel) {
  run.give_fuel(fuel);
  unwound_.reset();
  _setjmp(exit_);
  if (unwound_ && exploration.merger.is_active())
    unwound_ = exploration.merger.intercept(*unwound_);
  while (!unwound_ && !state.stack.has_returned()) {
    Frame* frame = state.stack.top;
    if (!state.stack.has_room(frame)) unwind(Stop::OUT_OF_MEMORY);
    run.depth_limit = std::min(frame->depth + kMostNativeCalls, run.most_call_depth);
    for (Code code = frame->function->baseline; code;) code = reinterpret_cast<Code>(code(frame));
    state.stack.top = frame;
    state.stack.pop();
  }
  run.count_instructions();
  if (run.error) std::rethrow_exception(std::exchange(run.error, nullptr));
  return run.stop = unwound_.value_or(Stop::RETURNED);
}

void Executor::unwind(std::optional<Stop> why) {
  unwound_ = why;
  _longjmp(exit_, 1);
}

void Executor::return_from_host(const std::vector<Value>& results) {
  std::copy(results.begin(), results.end(), state.stack.top->slots());
  state.stack.pop();
}

void Executor::redirect(Frame* frame, Function& function) {
  frame->depth += function.stack_cost - frame->function->stack_cost;
  frame->function = &function;
  frame->point = 0;
}

}  // namespace wasmtrail
