// A position in the program: a function, and a point that only the engine running it can decode.
#pragma once

#include "base/bits.hpp"

namespace wasmtrail {

struct Place {
  u32 function = 0;
  u32 point = 0;

  u64 key() const { return u64{function} << 32 | point; }
};

}  // namespace wasmtrail
