// The entry points at which a run changes between baseline and optimised code.
#pragma once

#include "state/frames.hpp"

namespace wasmtrail {

// The optimised code for this safepoint, if there is any.
Code safepoint(Frame* frame, u32 point, u32 index);
// The function whose number is `id`, which `frame` is about to call through a reference.
Function* note_callee(Frame* frame, u64 id);

// An inlined call of `function` stops for a reason that may well come again.
void deoptimise(Function* function);
void spill(Function* function);
// If any frames have been spilled, they become the callees of this one, and the run goes on there.
void rebuild_frames(Frame* frame);

}  // namespace wasmtrail
