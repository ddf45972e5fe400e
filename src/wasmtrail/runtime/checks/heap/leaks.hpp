// Finds the heap blocks that nothing points to, as LeakSanitizer does: any word that is the address
// of a byte of a block keeps that block, and with it all that it points to.
#pragma once

#include <vector>

#include "checks/sanitizer.hpp"

namespace wasmtrail {

// Returns the bases of the lost blocks, starting with those that no other lost block points to.
// Globals, the stack in use and `roots` are searched. This may make decisions.
std::vector<u32> find_leaks(Sanitizer& sanitizer, const std::vector<Value>& roots);

}  // namespace wasmtrail
