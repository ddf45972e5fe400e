// The progress of the current run: how much more it may do, and why it has stopped. None of this is
// part of the program's state, so none of it is saved.
#pragma once

#include <exception>
#include <functional>
#include <utility>
#include <vector>

#include "base/place.hpp"
#include "base/trap.hpp"
#include "terms/terms.hpp"

namespace wasmtrail {

// The default limit on call depth. It exceeds Wasmtime's, so whatever runs there runs here.
constexpr u32 kMostCallDepth = 50000;

class Run {
 public:
  // Fuel is the number of instructions that generated code may execute before it returns to Python.
  void give_fuel(i64 amount) { fuel = fuel_given_ = amount; }
  // Charges for work that is not an instruction, so that it cannot delay the next check of limits.
  void spend_fuel(u64 amount) {
    fuel -= i64(amount);
    fuel_given_ -= i64(amount);
  }
  // Adds the fuel that instructions have used to `instructions`.
  void count_instructions() { instructions += std::exchange(fuel_given_, fuel) - fuel; }
  u64 instructions_so_far() const { return instructions + (fuel_given_ - fuel); }

  // Abandons the current step.
  [[noreturn]] void halt(Stop why) {
    stop = why;
    throw Halt{};
  }

  // Generated code reads and writes these two fields directly.
  i64 fuel = 0;
  u32 depth_limit = 0;  // A deeper call must go through the runtime.

  u32 most_call_depth = kMostCallDepth;
  std::function<bool()> interrupts;          // Whether to stop. Polled in long instructions.
  u64 instructions = 0, symbolic_steps = 0;  // Totals over all runs.

  Stop stop = Stop::RETURNED;
  Trap trap = Trap::UNREACHABLE;
  std::exception_ptr error;  // A fault of the engine, on its way past generated code.
  struct {
    Value address;
    u64 offset;
    bool is_wild;  // The address is far from the object that was meant.
  } fault = {};
  // The call stacks at which an uncaught exception and a leak are reported: that of the latest
  // throw, and that of the lost block's allocation.
  std::vector<Place> thrown_at, lost_block_allocated_at;

 private:
  i64 fuel_given_ = 0;
};

}  // namespace wasmtrail
