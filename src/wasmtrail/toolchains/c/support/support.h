#ifndef WASMTRAIL_SUPPORT_H
#define WASMTRAIL_SUPPORT_H

/* A weak definition yields to the program's own, wins over libc's by being linked first, and is
 * never inlined, so the engine can find it by name. */
#define WEAK __attribute__((weak))

/* Hides from the optimiser how a value was computed. It would otherwise split `a & b` or a
 * selection into branches, each of which is one more path. */
static inline int opaque(int value) {
  __asm__("" : "+r"(value));
  return value;
}

#endif
