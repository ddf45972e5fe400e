// The functions that generated code calls.
#pragma once

#include <map>
#include <string>

#include "machine/frames.hpp"

namespace wasmtrail {

// By the name that generated code gives each.
std::map<std::string, std::uintptr_t> entry_points();

// The code of a host function, and that of a function that has yet to be compiled.
void* yield_to_host(Frame* frame);
void* yield_to_compiler(Frame* frame);
// That of a host function which has a native form.
void* enter_native(Frame* frame);

}  // namespace wasmtrail
