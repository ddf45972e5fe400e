#ifndef WASMTRAIL_SUPPORT_H
#define WASMTRAIL_SUPPORT_H

#include <wasmtrail.h>

/* A weak definition yields to the program's own, wins over libc's by being linked first, and is
 * never inlined, so the engine can find it by name. */
#define WEAK __attribute__((weak))

/* Ends the path as incomplete. */
WASMTRAIL_IMPORT("unsupported") _Noreturn void wasmtrail_unsupported(const char* message);
/* Ends the path without a finding, even in a fuzz target. */
WASMTRAIL_IMPORT("exit") _Noreturn void wasmtrail_exit(int status);

/* Hides from the optimiser how a value was computed. It would otherwise split `a & b` or a
 * selection into branches, each of which is one more path. */
static inline int opaque(int value) {
  __asm__("" : "+r"(value));
  return value;
}

#endif
