/* A loop that calls a small function. The numbers below 2^16, times an odd one, are the same again. */
#include "kernel.h"

enum { COUNT = 1 << 16 };

__attribute__((noinline)) static uint32_t scramble(uint32_t number, uint32_t factor) {
  return (number ^ number >> 3) * factor % COUNT;
}

static uint32_t run_round(uint32_t* random) {
  uint32_t factor = next_random(random) | 1, sum = 0;
  for (uint32_t i = 0; i < COUNT; i++) sum += scramble(i, factor);
  wasmtrail_assert(sum == COUNT / 2 * (COUNT - 1u));
  return factor;
}
