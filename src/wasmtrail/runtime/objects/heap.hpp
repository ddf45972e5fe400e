// The heap of structs, arrays and exceptions. `semantics/heap/layout.py` describes its spaces.
//
// All its state lies in those spaces, so snapshots cover it. Addresses appear in path conditions,
// so where an object goes depends only on the path, and never on the engine or the tier.
#pragma once

#include "memory/space.hpp"

namespace wasmtrail {

class Exploration;

enum class HeapService : u8 {
  ALLOCATE,      // Takes a descriptor and a number of elements. Gives a zeroed object.
  COLLECT,       // Frees what no root leads to, if enough was allocated since the last time.
  RECORD_CALLS,  // Takes an exception, and writes the calls in progress into it.
};

u32 serve_heap(Exploration& exploration, Space& headers, HeapService service, Value first,
               Value second);

}  // namespace wasmtrail
