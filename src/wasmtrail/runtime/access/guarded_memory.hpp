// A memory whose accesses are checked, with its guards and the records that the checks keep.
#pragma once

#include "access/sized.hpp"
#include "memory/guards.hpp"

namespace wasmtrail {

class GuardedMemory {
 public:
  GuardedMemory(Exploration& exploration, Space& memory);

  // The first address before `end` that is forbidden or uninitialised for some input, or else
  // `end`.
  u64 end_of_usable(u64 address, u64 end) const;

  // Guards the bytes below `end`, to catch null pointers. The stack grows down into them, so
  // `follow_stack` lifts the guards that it has reached.
  void guard_below_stack(u32 end, Space& globals, u32 pointer_address);
  void follow_stack();
  // The C stack's pointer, or zero if it is not known.
  Value stack_pointer() const {
    return globals_ ? globals_->read(pointer_address_, 4) : number(32, 0);
  }
  u64 least_stack_pointer() const;

  Exploration& exploration;
  Space& memory;
  Space& records;
  Guards guards;
  SizedObjects sized{exploration, guards, records};

 private:
  Space* globals_ = nullptr;
  u32 pointer_address_ = 0;
};

}  // namespace wasmtrail
