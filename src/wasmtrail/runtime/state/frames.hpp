// The call stack, kept as data so that it can be saved: a chain of frames, each with its function
// and a point to resume at.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/ledger.hpp"
#include "base/reservation.hpp"
#include "terms/terms.hpp"

namespace wasmtrail {

class Executor;
class Exploration;
class Space;
struct Frame;
struct FrameImage;

// Runs a frame from its point. Returns the Code that is to carry on with the same frame, or null
// when the function has returned, leaving its results in its first slots.
using Code = void* (*)(Frame*);

// A host function in C++. It is given its module's first memory, finds its arguments in `slots`,
// and leaves its results there.
using Native = void (*)(Exploration& exploration, Space& memory, Value* slots);
// Natives, by the name that a `HostFunction` gives as its `native`.
using NativeTable = std::map<std::string, Native>;

// The entry of a function or the head of a loop: where fuel is checked and tiers change.
struct Safepoint {
  Code optimised = nullptr;
  i64 until_tier_up = 0;  // Concrete instructions left until this is worth optimising.
  i64 fuel_seen = 0;
  u64 symbolic_steps_seen = 0;
};

// A function of the program or of the host, with its code and what the tiers have learnt about it.
struct Function {
  Code entry;      // The code that a call runs: optimised if there is any, otherwise `baseline`.
  Code baseline;   // The code that can resume a frame at any point.
  u32 stack_cost;  // How much a call adds to the depth of the stack.
  u32 id;
  i64 bailouts;  // How often optimised code was entered with a term where it expects a number.
  Executor* executor;
  const Value* constants = nullptr;  // The end of `constant_pool`, for negative operands to index.
  u32 slot_count;
  u32 instruction_count = 0;
  i64 tier_up_threshold = 0;
  bool reads_whole_words = false;
  bool has_coverage = false;  // Whether its baseline code counts arms for the fuzzer.
  Native native = nullptr;
  Space* memory = nullptr;  // The memory that `native` is given.
  // Its table of calls, and the addresses that the table refers to; see `execution/baseline.hpp`.
  std::vector<u32> calls = {};
  std::vector<std::uintptr_t> symbols = {};
  std::vector<Value> constant_pool = {};
  std::vector<Value> fresh_locals = {};
  std::vector<Safepoint> safepoints = {};
  // A flag for each run of instructions and each arm, set once it is reached.
  std::vector<u8> probes = {};
  // The points after the calls that lie within a `try`, ascending.
  std::vector<u32> catching_points = {};
  // The first few functions that its baseline code called through references, for inlining.
  std::vector<u32> indirect_callees = {};
  u64 deoptimisations = 0;  // How often it could not finish as an inlined call; see `spills.hpp`.
};

// The header of a frame. Its slots follow it, and the frame of its callee follows those.
struct Frame {
  Function* function;
  u32 point;
  u32 depth;
  Frame* caller;
  // The caller as a snapshot saved it, or null. A caller cannot change until this frame returns.
  const FrameImage* caller_image;

  Value* slots() { return reinterpret_cast<Value*>(this + 1); }
  Frame* callee() { return reinterpret_cast<Frame*>(slots() + function->slot_count); }
};

static_assert(sizeof(Value) == 16 && sizeof(Frame) == 32);

using Continuation = std::shared_ptr<const FrameImage>;

// A saved copy of a frame. Saved stacks share the images of their common callers.
struct FrameImage : std::enable_shared_from_this<FrameImage> {
  FrameImage(Ledger& ledger, Frame& frame, Continuation caller);
  ~FrameImage();

  Charge charge;
  Frame* home;  // Where the frame lies in the live stack.
  Frame header;
  std::vector<Value> slots;
  Continuation caller;
};

class CallStack {
 public:
  explicit CallStack(Ledger& ledger);

  Frame* bottom() const { return reinterpret_cast<Frame*>(storage_.get()); }
  bool has_room(const Frame* frame) const;

  // Saving copies only the frames that have run since they were last saved. Restoring copies
  // only the top frame; each caller is brought back when it is returned to.
  Continuation save();
  size_t unsaved_bytes() const;
  void restore(Continuation continuation);
  bool is_at(const Continuation& saved) const;
  // Returns from the top frame. The last frame stays, with its results, and sets `has_returned`.
  void pop();
  bool has_returned() const { return has_returned_; }
  // Pops frames down to the nearest caller that waits within a `try`. False if there is none.
  bool pop_to_handler();

  // Visits the frames, innermost first, until `visit` returns false.
  template <class Visit>
  void for_each_frame(Visit visit) const {
    for (const Frame* frame = top; frame && visit(*frame);) {
      frame = frame->caller_image ? &frame->caller_image->header : frame->caller;
    }
  }
  template <class Visit>
  void for_each_frame_with_slots(Visit visit) const {
    const Value* slots = top ? top->slots() : nullptr;
    for_each_frame([&](const Frame& frame) {
      const Value* own = slots;
      if (frame.caller)
        slots = frame.caller_image ? frame.caller_image->slots.data() : frame.caller->slots();
      return visit(frame, own);
    });
  }

  // The running frame. Generated code updates this only when it leaves its fast paths.
  Frame* top = nullptr;

 private:
  void bring_back(const FrameImage& image);

  Ledger& ledger_;
  Reservation<Value> storage_;
  bool has_returned_ = false;
  Continuation latest_;  // Owns every image that a frame refers to.
};

}  // namespace wasmtrail
