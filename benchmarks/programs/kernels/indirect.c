/* A loop that calls small functions through a table. The second half of it undoes the first. */
#include "kernel.h"

enum { COUNT = 1 << 16 };

static uint32_t add(uint32_t value, uint32_t by) { return value + by; }
static uint32_t subtract(uint32_t value, uint32_t by) { return value - by; }
static uint32_t flip(uint32_t value, uint32_t by) { return value ^ by; }
static uint32_t swap(uint32_t value, uint32_t by) { return value << 16 | value >> 16; }

typedef uint32_t (*Step)(uint32_t, uint32_t);
static volatile Step forward[] = {add, flip, subtract, swap};
static volatile Step back[] = {subtract, flip, add, swap};

static uint32_t run_round(uint32_t* random) {
  uint32_t start = next_random(random), value = start;
  for (uint32_t i = 0; i < COUNT; i++) value = forward[i % 4](value, i);
  for (uint32_t i = COUNT; i-- > 0;) value = back[i % 4](value, i);
  wasmtrail_assert(value == start);
  return value;
}
