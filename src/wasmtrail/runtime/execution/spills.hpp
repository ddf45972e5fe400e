// Optimised code runs its inlined calls without frames. When one of them must stop, each call in
// progress spills the frame that it would have had, and the outermost puts those on the stack.
#pragma once

#include <array>

#include "state/frames.hpp"

namespace wasmtrail {

class Spills {
 public:
  static constexpr u32 kMostSlots = 256;

  // Where generated code writes a frame before it is spilled.
  Frame* draft() { return reinterpret_cast<Frame*>(draft_.data()); }
  // Takes the draft as a frame of `function`, and the caller of all that were added before.
  void add(Function& function);
  bool is_empty() const { return frames_.empty(); }
  // Makes them the callees of `frame`, and returns the innermost.
  Frame* push_onto(Frame* frame);

  bool has_deoptimised = false;  // The innermost of the spilled frames.

 private:
  static constexpr size_t kHeader = sizeof(Frame) / sizeof(Value);

  std::array<Value, kHeader + kMostSlots> draft_ = {};
  std::vector<Frame> frames_;
  std::vector<Value> slots_;
};

}  // namespace wasmtrail
