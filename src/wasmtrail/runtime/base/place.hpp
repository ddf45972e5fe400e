#pragma once

#include "base/bits.hpp"

namespace wasmtrail {

// A function, and a point in it that only the engine which runs it can interpret.
struct Place {
  u32 function = 0;
  u32 point = 0;

  u64 key() const { return u64{function} << 32 | point; }
};

}  // namespace wasmtrail
