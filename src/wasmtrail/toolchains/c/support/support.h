#ifndef WASMTRAIL_SUPPORT_H
#define WASMTRAIL_SUPPORT_H

#include <stddef.h>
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

/* These two do nothing, unless the engine's checks take their place. The first fails as reading the
 * range would, and the second is the finding of a copy whose ranges overlap. */
void wasmtrail_check_readable(const void* start, size_t size);
void wasmtrail_overlap(const void* to, const void* from);

static inline size_t distance(const void* one, const void* other) {
  size_t forward = (size_t)one - (size_t)other;
  return opaque(one < other ? -forward : forward);
}

/* memcpy as AddressSanitizer judges it, which lets a range be copied onto itself. The copy comes
 * first, so that one which runs out of its object and into the other is reported as an overflow. */
static inline void* checked_copy(void* to, const void* from, size_t size) {
  __builtin_memmove(to, from, size);
  if (opaque((to != from) & (distance(to, from) < size))) wasmtrail_overlap(to, from);
  return to;
}

#endif
