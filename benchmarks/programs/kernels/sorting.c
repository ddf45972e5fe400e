/* Heapsort of random numbers. */
#include "kernel.h"

enum { COUNT = 1 << 16 };

static uint32_t items[COUNT];

static void sift_down(int at, int count) {
  uint32_t value = items[at];
  for (int child; (child = 2 * at + 1) < count; at = child) {
    if (child + 1 < count && items[child] < items[child + 1]) child++;
    if (items[child] <= value) break;
    items[at] = items[child];
  }
  items[at] = value;
}

static uint32_t run_round(uint32_t* random) {
  for (int i = 0; i < COUNT; i++) items[i] = next_random(random);
  for (int i = COUNT / 2; i-- > 0;) sift_down(i, COUNT);
  for (int last = COUNT - 1; last > 0; last--) {
    uint32_t greatest = items[0];
    items[0] = items[last];
    items[last] = greatest;
    sift_down(0, last);
  }
  for (int i = 1; i < COUNT; i++) wasmtrail_assert(items[i - 1] < items[i]);
  return items[COUNT / 2];
}
