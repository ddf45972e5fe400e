/* Fibonacci's numbers, by their definition. */
#include "kernel.h"

static volatile uint32_t place = 24;

static uint32_t fibonacci(uint32_t n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static uint32_t run_round(uint32_t* random) {
  wasmtrail_assert(fibonacci(place) == 46368);
  return next_random(random);
}
