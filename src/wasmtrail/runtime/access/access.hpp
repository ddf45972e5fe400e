// Checked accesses, whose addresses and lengths may be symbolic. Each first asks whether it can
// trap. It then covers every remaining value, by a term over a few cells or by decisions.
#pragma once

#include "access/access_check.hpp"
#include "memory/space.hpp"

namespace wasmtrail {

class Exploration;

Value load(Exploration& exploration, Space& space, Value address, u64 offset, u32 length);
void store(Exploration& exploration, Space& space, Value address, u64 offset, Value value);
void fill(Exploration& exploration, Space& space, Value address, Value pattern, Value length);
void copy(Exploration& exploration, Space& space, Value address, Space& source, Value from,
          Value length);
// Copies the lesser of `length` and `most` bytes, between ranges that need no check.
void copy_unchecked(Exploration& exploration, Space& space, u64 start, Space& source, u64 origin,
                    Value length, u64 most = ~u64{0});

// Traps as an access to the whole range would.
void check_range(Exploration& exploration, Space& space, Value address, Value length, Use use);

}  // namespace wasmtrail
