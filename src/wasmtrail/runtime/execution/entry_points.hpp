// The runtime's functions that native code calls. Baseline code makes most of these calls too.
//
// Each has a short path for numbers, and otherwise begins a step. An operand is the index of a slot
// or, if negative, of a constant. A `point` is where the frame resumes to make the same call again.
#pragma once

#include <map>
#include <string>

#include "state/frames.hpp"

namespace wasmtrail {

// The address of each entry point, by the name that generated code gives it.
std::map<std::string, std::uintptr_t> entry_points();

inline const Value& operand(Frame* frame, i64 index) {
  // Choosing only the base lets the compiler do without a branch, which would predict badly.
  const Value *constants = frame->function->constants, *slots = frame->slots();
  return (index < 0 ? constants : slots)[index];
}

void fill_range(Frame* frame, u32 point, Space* space, i64 address, i64 byte, i64 length);
void copy_range(Frame* frame, u32 point, Space* space, i64 address, Space* source, i64 from,
                i64 length);
void get_size(Frame* frame, Space* space, i64 result);
void resize(Frame* frame, Space* space, i64 size);
void heap(Frame* frame, u32 point, Space* headers, u32 service, i64 result, i64 a, i64 b);
void trap_if(Frame* frame, u32 point, i64 condition, u32 trap);
// The coverage counters of the frame's function, in the frame's calling context.
u8* counters_of(Frame* frame);
// The arguments are already in the callee's slots. `point` is the one after the call.
void call(Frame* frame, u32 point, Function* function);
// Returns the code that is to carry on with the frame, which is now a call of `function`.
Code tail_call(Frame* frame, Function* function, i64 arguments);

// The `Code` of functions that have no generated code: a host function in Python, a host function
// in C++, and a function that has yet to be compiled.
void* yield_to_host(Frame* frame);
void* enter_native(Frame* frame);
void* yield_to_compiler(Frame* frame);

}  // namespace wasmtrail
