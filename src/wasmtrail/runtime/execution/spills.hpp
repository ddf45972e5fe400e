// Frames for deoptimisation. Optimised code runs its inlined calls without frames. When one must
// stop, each call in progress spills the frame that it would have had, and the outermost call puts
// those on the stack.
#pragma once

#include <array>

#include "state/frames.hpp"

namespace wasmtrail {

class Spills {
 public:
  static constexpr u32 kMostSlots = 256;

  // Where generated code writes a frame before it is spilled.
  Frame* draft() { return reinterpret_cast<Frame*>(draft_.data()); }
  // Spills the draft as a frame of `function`. Frames are spilled innermost first.
  void add(Function& function);
  bool is_empty() const { return frames_.empty(); }
  // Pushes the spilled frames as the callees of `frame`, and returns the innermost.
  Frame* push_onto(Frame* frame);

  bool has_deoptimised = false;  // Whether `deoptimise` was called for this spill.

 private:
  static constexpr size_t kHeader = sizeof(Frame) / sizeof(Value);

  std::array<Value, kHeader + kMostSlots> draft_ = {};
  std::vector<Frame> frames_;
  std::vector<Value> slots_;
};

}  // namespace wasmtrail
