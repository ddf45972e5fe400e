// What a solver layer says about a query.
#pragma once

#include "base/bits.hpp"

namespace wasmtrail {

enum class Answer : u8 { UNKNOWN, SATISFIABLE, UNSATISFIABLE };

}  // namespace wasmtrail
