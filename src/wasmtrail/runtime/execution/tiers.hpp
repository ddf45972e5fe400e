// The entry points at which a run changes between baseline and optimised code.
#pragma once

#include "state/frames.hpp"

namespace wasmtrail {

// The optimised code for this safepoint, if there is any.
Code safepoint(Frame* frame, u32 point, u32 index);
// The function whose number is `id`, which `frame` is about to call through a reference.
Function* note_callee(Frame* frame, u64 id);

// Notes that an inlined call of `function` stopped for a reason that is likely to recur.
void deoptimise(Function* function);
void spill(Function* function);
// Pushes any spilled frames as the callees of `frame`, and resumes in the innermost.
void rebuild_frames(Frame* frame);

}  // namespace wasmtrail
