// The executor, which runs generated code on a state.
//
// Calls are native calls, but nothing is kept on the native stack: it can be dropped at any time,
// and each frame is then entered again at its point.
#pragma once

#include <csetjmp>

#include "execution/spills.hpp"
#include "exploration/exploration.hpp"

namespace wasmtrail {

class Fuzzer;
class HangDetector;

class Executor {
 public:
  explicit Executor(Exploration& exploration)
      : exploration(exploration), state(exploration.state), run(exploration.run) {}

  // Makes this call the only one on the stack.
  void call(Function& function, const std::vector<Value>& arguments);
  // Resumes the top frame, for about `fuel` instructions.
  Stop execute(i64 fuel);
  void return_from_host(const std::vector<Value>& results);
  // Makes the top frame, which holds the arguments, a new call of `function`.
  static void redirect(Frame* frame, Function& function);
  // Leaves generated code for `execute`, which returns `why`, or carries on if there is none.
  [[noreturn]] void unwind(std::optional<Stop> why);

  Exploration& exploration;
  State& state;
  Run& run;
  Spills spills;
  Fuzzer* fuzzer = nullptr;  // The fuzzer that drives this executor, if there is one.
  std::shared_ptr<HangDetector> hang_detector;  // Null unless hangs are checked.

 private:
  std::optional<Stop> unwound_;
  std::jmp_buf exit_;
};

}  // namespace wasmtrail
