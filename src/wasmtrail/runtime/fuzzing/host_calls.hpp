// Records host calls and replays them natively, so that the fuzzer seldom calls Python.
//
// A host function is written against `Guest`, for symbolic arguments too. So it is run once on
// variables, and all that it asks of the guest is recorded as steps. Where it looked at a value, a
// switch step chooses the next step by that value. Later calls follow the steps, and go to Python
// only where a switch meets a new value. `search/fuzzing/recording.py` is the other half.
#pragma once

#include <functional>
#include <unordered_map>

#include "execution/executor.hpp"
#include "fuzzing/feed.hpp"

namespace wasmtrail {

// The kinds of step, with the operands of each. `detail` is a space unless said otherwise.
#define WASMTRAIL_STEPS(X)                                                          \
  X(SWITCH)     /* value */                                                         \
  X(TRAP_IF)    /* condition; the detail is the trap */                             \
  X(LOAD)       /* address, length */                                               \
  X(STORE)      /* address, value */                                                \
  X(WRITE)      /* address; it writes the step's data */                            \
  X(FILL)       /* address, byte, length */                                         \
  X(COPY)       /* address, origin, length */                                       \
  X(CHECK)      /* address, length; it traps as reading would */                    \
  X(SIZE)       /* none */                                                          \
  X(RESIZE)     /* size */                                                          \
  X(KEEP)       /* value; it gives the address at which it has stored that */       \
  X(CALLS)      /* none; it gives a digest of the call stack */                     \
  X(NATIVE)     /* arguments; the data names it */                                  \
  X(ANSWER)     /* index; a slot that the native left */                            \
  X(NEW_NUMBER) /* width, whether it is a float; this and the next give an index */ \
  X(NEW_STRING) /* capacity */                                                      \
  X(NUMBER)     /* index */                                                         \
  X(BYTE)       /* string, offset */                                                \
  X(LENGTH)     /* string */                                                        \
  X(PASTE)      /* address, string, offset, length */                               \
  X(RETURN)     /* results */                                                       \
  X(REDIRECT)   /* arguments; the detail is the function */                         \
  X(EXIT)       /* none; the run is over */                                         \
  X(FAIL)       /* whether it is placed at the latest throw; the detail stands for its kind */

#define X(name) name,
enum class Do : u8 { WASMTRAIL_STEPS(X) };
#undef X

struct Step {
  Do what;
  u32 detail;
  std::vector<Value> operands;
  std::string data;
  Native native = nullptr;
  u32 next = 0;  // The next step, or zero if none is recorded. See `successor` for switches.
};

class HostCalls {
 public:
  HostCalls(Executor& executor, Feed& feed)
      : executor_(executor), exploration_(executor.exploration), feed_(feed) {}

  // Serves a host function here. Unless it `is_recorded`, each call goes to Python, which still
  // performs its steps here.
  void take_over(u32 id, u32 parameters, bool is_recorded);
  static bool is_host_function(const Function& function) {
    return function.native || function.baseline == serve;
  }

  // Performs and records the next step of the call that Python is serving. A step that was already
  // replayed only gives its result. Variables are numbered: the arguments, then one for each step.
  u64 perform(Step step);
  u64 value_of(Value value);
  void stop_recording() { is_recording_ = false; }
  bool is_recording() const { return is_recording_; }
  // Prepares for the steps that make the first inputs, outside any call.
  void begin_unrecorded();

  // Called at the start of each call, until one has used the input.
  std::function<void()> before_call;
  std::optional<Do> ending;  // EXIT or FAIL, once a step has said so.
  struct {
    u32 kind;
    bool is_at_throw;
  } failure = {};  // What the latest FAIL said.
  u64 steps_done = 0;

 private:
  struct Root {
    u32 first = 0, parameters = 0;
    bool is_recorded = false;
  };

  static void* serve(Frame* frame);
  // Replays a call. Returns the step that ended it, or null if Python must go on.
  const Step* follow(Frame& frame);
  u64 execute(const Step& step, u32 index);
  u64 use_input(const Step& step);
  u64 number_for_host(Value value);
  u32 successor(u32 step, u64 result) const;
  void link(u32 added);

  Executor& executor_;
  Exploration& exploration_;
  Feed& feed_;
  std::vector<Root> roots_;
  std::vector<Step> steps_{1};
  std::unordered_map<u64, u32> after_switches_;

  // The call in progress.
  Evaluator evaluator_{exploration_.terms};
  Assignment variables_;
  size_t asked_ = 0;  // How many of the variables Python has seen.
  u32 function_ = 0, latest_ = 0;
  bool is_recording_ = false;
  std::vector<Value> values_;
};

}  // namespace wasmtrail
