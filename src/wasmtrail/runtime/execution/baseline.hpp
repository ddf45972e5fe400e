// The baseline tier: a loop that runs a function as a table of calls with constant arguments.
//
// `compiler/baseline.py` writes the table, in 32-bit words. It starts with the offset of each
// block. Each call is then an opcode and a word for each argument; a pointer is an index into the
// function's `symbols`. A call that transfers control is followed by the offsets of its targets.
#pragma once

#include <string>
#include <vector>

#include "state/frames.hpp"

namespace wasmtrail {

// The `Code` of every function that has a table of calls.
void* run_baseline(Frame* frame);

// The name of each call, in the order of the opcodes.
std::vector<std::string> baseline_calls();

}  // namespace wasmtrail
