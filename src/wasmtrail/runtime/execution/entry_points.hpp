// The functions that generated code calls.
#pragma once

#include <map>
#include <string>

#include "state/frames.hpp"

namespace wasmtrail {

// By the name that generated code gives each.
std::map<std::string, std::uintptr_t> entry_points();

// Those that the ones for coverage code build on.
bool branch(Frame* frame, u32 point, i64 condition, u32 probe);
u32 choose_arm(Frame* frame, u32 point, i64 index, u32 probe, const u32* table, u32 size);
void call(Frame* frame, u32 point, Function* function);
Code tail_call(Frame* frame, Function* function, i64 arguments);

// The code of a host function, and that of a function that has yet to be compiled.
void* yield_to_host(Frame* frame);
void* yield_to_compiler(Frame* frame);
// That of a host function which has a native form.
void* enter_native(Frame* frame);

}  // namespace wasmtrail
