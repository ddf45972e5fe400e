// Helpers for entry points that may stop the run.
#pragma once

#include "execution/executor.hpp"

namespace wasmtrail {

inline Executor& executor_of(Frame* frame) { return *frame->function->executor; }
inline Merger& merger_of(Frame* frame) { return executor_of(frame).exploration.merger; }

[[noreturn]] inline void stop_at(Frame* frame, u32 point, std::optional<Stop> why) {
  frame->point = point;
  executor_of(frame).state.stack.top = frame;
  executor_of(frame).unwind(why);
}

[[noreturn]] inline void trap_at(Frame* frame, u32 point, Trap trap) {
  executor_of(frame).run.trap = trap;
  stop_at(frame, point, Stop::TRAPPED);
}

// Runs `body` as one step, and unwinds to the executor if it throws. The jump comes after the
// `catch`, since no exception may reach generated code and no destructor may be skipped.
template <class Body>
[[gnu::noinline]] auto step(Frame* frame, u32 point, Body body) {
  Executor& executor = executor_of(frame);
  Exploration& exploration = executor.exploration;
  frame->point = point;
  executor.state.stack.top = frame;
  exploration.snapshots.begin_step();
  try {
    if (executor.state.journal.has_grown()) {
      executor.state.journal.note_look();
      exploration.halt_if_interrupted();
    }
    return body(exploration);
  } catch (const Halt&) {
  } catch (const std::bad_alloc&) {
    executor.run.stop = Stop::OUT_OF_MEMORY;
  } catch (...) {
    executor.run.error = std::current_exception();
  }
  executor.unwind(executor.run.stop);
}

}  // namespace wasmtrail
