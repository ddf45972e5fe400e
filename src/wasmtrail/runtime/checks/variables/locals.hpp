// The guards of local variables, which the compiler has laid out as for AddressSanitizer.
//
// The variables whose addresses a function takes lie in a frame, between red zones. Frames come
// from a range of their own, the *room*, and not from the stack, so that one stays guarded after
// its function has returned. Each function reuses its few frames, whose red zones then never
// change.
#pragma once

#include <vector>

#include "access/guarded_memory.hpp"
#include "access/records.hpp"
#include "checks/call_stacks.hpp"

namespace wasmtrail {

class Locals {
 public:
  struct Array {
    u32 base;
    Value size;
    u32 made_at;  // A number in `CallStacks`.
  };

  Locals(GuardedMemory& guarded, CallStacks& call_stacks)
      : guarded_(guarded),
        exploration_(guarded.exploration),
        memory_(guarded.memory),
        guards_(guarded.guards),
        records_(guarded.records),
        sized_(guarded.sized),
        call_stacks_(call_stacks) {}

  void give_room(u32 start, u32 size);
  // Returns a frame for a call of `function`, or null if the frame is to go on the stack.
  u32 enter(u32 function, u32 size);
  void leave(u32 frame);

  void guard_zone(u64 address, u64 length);
  void guard_header(u64 frame, u64 length);
  void close(u64 address, u64 length);
  // Lifts guards when a scope begins, or when a frame on the stack is given up.
  void open(u64 address, u64 length);

  // Guards an array of variable length, or one from `alloca`.
  void add_array(Value base, Value size);
  void drop_arrays(u64 first, u64 end);
  // Lifts all guards on the stack, since destructors will reuse the stack of the frames that a C++
  // exception passes.
  void begin_throw();
  void end_throw();
  // Cleans up the calls below the stack pointer, which a longjmp or an exception has abandoned.
  void land();

  // The live arrays, oldest first, for messages. They are not saved, so keep them for one run only.
  bool keeps_arrays = false;
  std::vector<Array> arrays;

 private:
  struct Totals {
    u32 room, room_size, room_used;
    u32 live_bytes;
    u32 lowest, highest;  // The range of the guards that were put on the stack.
    u32 newest;           // The newest frame in use.
    u32 in_flight;        // How many C++ exceptions are in flight.
  };
  // A frame's record, which lies in the red zone just before it.
  struct Link {
    u32 next;  // If idle, the next frame in its queue. If in use, the one entered before it.
    u32 function, size;
    u32 needs_opening;             // Whether it has variables whose scope is the whole function.
    u32 stack_pointer, in_flight;  // As they were when the frame was entered.
  };
  // A function's frames that are not in use, oldest first.
  struct Queue {
    u32 head, tail, count;
  };

  static_assert(records::kLocals + sizeof(Totals) <= records::kNullEnd);

  const Totals& totals() const { return view<Totals>(records_, records::kLocals); }
  Totals& changed_totals() { return edit<Totals>(records_, records::kLocals); }
  Link& link(u32 frame) { return edit<Link>(memory_, frame - sizeof(Link)); }
  Queue& queue(u32 function) {
    return edit<Queue>(records_, records::kFrameQueues + function * sizeof(Queue));
  }
  bool is_in_room(u64 address) const { return address - totals().room < totals().room_size; }
  u8 fresh() const { return guards_.tracks_writes ? guard::kUninitialised : 0; }
  u32 make_frame(u32 function, u32 size);
  void retire_newest();
  void set(u64 address, u64 length, u8 guard);

  GuardedMemory& guarded_;
  Exploration& exploration_;
  Space& memory_;
  Guards& guards_;
  Space& records_;
  SizedObjects& sized_;
  CallStacks& call_stacks_;
};

}  // namespace wasmtrail
