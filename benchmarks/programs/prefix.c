/* STEPS steps of concrete work, and then 64 paths. */
#include "harness.h"

static uint32_t histogram[256];

int main(void) {
  uint32_t random = 1;
  for (int step = 0; step < STEPS; step++) histogram[next_random(&random) >> 24]++;
  fork_on_low_bits(wasmtrail_i32() ^ histogram[random & 255], 6);
}
