// How an entry point does what may stop the run.
#pragma once

#include "machine/machine.hpp"

namespace wasmtrail {

inline Machine& machine_of(Frame* frame) { return *frame->function->machine; }

[[noreturn]] inline void stop_at(Frame* frame, u32 point, std::optional<Stop> why) {
  frame->point = point;
  machine_of(frame).stack.top = frame;
  machine_of(frame).unwind(why);
}

// No exception may reach generated code, and no destructor may be skipped by the jump.
template <class Body>
[[gnu::noinline]] auto step(Frame* frame, u32 point, Body body) {
  Machine& machine = machine_of(frame);
  frame->point = point;
  machine.stack.top = frame;
  machine.begin_step();
  try {
    if (machine.journal.has_grown()) {
      machine.journal.note_look();
      machine.halt_if_interrupted();
    }
    return body(machine);
  } catch (const Halt&) {
  } catch (const std::bad_alloc&) {
    machine.stop = Stop::OUT_OF_MEMORY;
  } catch (...) {
    machine.error = std::current_exception();
  }
  machine.unwind(machine.stop);
}

}  // namespace wasmtrail
