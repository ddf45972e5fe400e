/* A loop that calls a function which passes on the address of a local, so its frame is guarded. */
#include "kernel.h"

enum { COUNT = 1 << 16 };

__attribute__((noinline)) static void increase(volatile uint32_t* number) { *number += 1; }

__attribute__((noinline)) static uint32_t successor(uint32_t number) {
  uint32_t local = number;
  increase(&local);
  return local;
}

static uint32_t run_round(uint32_t* random) {
  uint32_t start = next_random(random), number = start;
  for (int i = 0; i < COUNT; i++) number = successor(number);
  wasmtrail_assert(number == start + COUNT);
  return number;
}
