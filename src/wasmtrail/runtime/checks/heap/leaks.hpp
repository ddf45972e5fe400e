// Finds the heap blocks that nothing points to, as LeakSanitizer does: any word that is the address
// of a byte of a block keeps that block, and with it all that it points to.
#pragma once

#include <vector>

#include "checks/sanitizer.hpp"

namespace wasmtrail {

// Their bases, starting with those that no other lost block points to.
// Variables, the stack in use, the frames and `roots` are searched. It may decide.
std::vector<u32> find_leaks(Sanitizer& sanitizer, const std::vector<Value>& roots);

}  // namespace wasmtrail
