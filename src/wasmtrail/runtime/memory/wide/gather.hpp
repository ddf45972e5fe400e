// Loads from a symbolic address: one term for the result, over all the cells that it may read.
#pragma once

#include "memory/wide/cells.hpp"
#include "memory/wide/overlays.hpp"

namespace wasmtrail {

// The value of a load, built without forking. `address` does not include the cells' offset.
Value gather(Terms& terms, const Space& space, Value address, Cells cells, u32 length);

Value read_image(Terms& terms, const Image& image, u64 address, u32 length);

// The value of up to eight bytes, of which none has a marker.
Value assemble(Terms& terms, Window window, u32 length);

inline bool has_marker(const Terms& terms, Window window, u64 length) {
  for (u64 at = 0; at < length; ++at) {
    if (window.shadow[at] && overlay_of(terms, window.shadow[at])) return true;
  }
  return false;
}

}  // namespace wasmtrail
