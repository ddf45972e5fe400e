// The ways in which a run stops.
#pragma once

#include "base/bits.hpp"

namespace wasmtrail {

#define WASMTRAIL_TRAPS(X)                                          \
  X(ASSERTION)                                                      \
  X(UNREACHABLE)                                                    \
  X(DIVIDE_BY_ZERO)                                                 \
  X(INTEGER_OVERFLOW)                                               \
  X(INVALID_CONVERSION)                                             \
  X(MEMORY_OUT_OF_BOUNDS)                                           \
  X(TABLE_OUT_OF_BOUNDS)                                            \
  X(NULL_CALL)                                                      \
  X(SIGNATURE_MISMATCH)                                             \
  X(STACK_EXHAUSTED)                                                \
  X(HEAP_OVERFLOW)                                                  \
  X(USE_AFTER_FREE)                                                 \
  X(UNCAUGHT_EXCEPTION)                                             \
  X(NULL_REFERENCE)                                                 \
  X(CAST_FAILURE)                                                   \
  X(ARRAY_OUT_OF_BOUNDS)                                            \
  X(UNALIGNED_ATOMIC)                                               \
  X(UNSHARED_WAIT)                                                  \
  X(ENDLESS_WAIT)                                                   \
  X(ALLOCATION_LIMIT)                                               \
  X(DOUBLE_FREE)                                                    \
  X(INVALID_FREE)                                                   \
  X(MISMATCHED_FREE)                                                \
  X(STACK_BUFFER_OVERFLOW)                                          \
  X(GLOBAL_BUFFER_OVERFLOW)                                         \
  X(NULL_DEREFERENCE)                                               \
  X(USE_AFTER_SCOPE)                                                \
  X(WRITE_TO_CONSTANT)                                              \
  X(UNINITIALISED_READ)                                             \
  X(MEMORY_LEAK)                                                    \
  X(HANG)                                                           \
  X(BLOCK_TOO_LARGE) /* These two are limits of the engine. */      \
  X(HEAP_FULL)                                                      \
  X(REJECTED)        /* By an assumption. The run is not a path. */ \
  X(UNDEFINED_INPUT) /* A harness asked for an input that it had not made. */

#define WASMTRAIL_STOPS(X)                                                       \
  X(RETURNED)                                                                    \
  X(TRAPPED)                                                                     \
  X(HOST_CALL)  /* The top frame is that of a host function. */                  \
  X(NEEDS_CODE) /* The top frame's function has not been compiled. */            \
  X(HOT)        /* The top frame is at a safepoint that is worth optimising. */  \
  X(OUT_OF_FUEL)                                                                 \
  X(ARRIVED)     /* A route led to a branch that has yet to be solved. */        \
  X(DIVERGED)    /* The run left the path that it was meant to follow. */        \
  X(INTERRUPTED) /* In the middle of an instruction, so the run cannot go on. */ \
  X(OUT_OF_MEMORY)

#define X(name) name,
enum class Trap : u8 { WASMTRAIL_TRAPS(X) };
enum class Stop : u8 { WASMTRAIL_STOPS(X) };
#undef X

// The exception that abandons the current instruction. `Run::stop` says why.
struct Halt {
  const char* what() const { return "the run has stopped"; }
};

}  // namespace wasmtrail
