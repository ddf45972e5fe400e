// One term for what a load gives, over all the cells that its address may name.
#pragma once

#include "memory/wide/cells.hpp"
#include "memory/wide/overlays.hpp"

namespace wasmtrail {

// It makes no decision. `address` is before the offset of the cells.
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
