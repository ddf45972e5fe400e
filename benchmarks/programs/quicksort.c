/* Sorts ELEMENTS distinct numbers, SYMBOLIC of them inputs, beside terms of BALLAST nodes. */
#include "harness.h"

enum { CONCRETE = ELEMENTS - SYMBOLIC, CELLS = 256 };

uint32_t ballast[CELLS];

static void swap(int* a, int* b) {
  int first = *a;
  *a = *b;
  *b = first;
}

static void sort(int* items, int count) {
  if (count < 2) return;
  int pivot = items[count - 1], below = 0;
  for (int i = 0; i < count - 1; i++)
    if (items[i] < pivot) swap(&items[i], &items[below++]);
  swap(&items[below], &items[count - 1]);
  sort(items, below);
  sort(items + below + 1, count - below - 1);
}

/* Each step makes three nodes that no rewriting removes. */
static void fill_ballast(uint32_t a, uint32_t b) {
  uint32_t value = a;
  for (int step = 0; step < BALLAST / 3; step++)
    ballast[step % CELLS] = value = (value * a + b) ^ a;
}

int main(void) {
  int items[ELEMENTS];
  uint32_t random = 1;
  for (int i = 0; i < CONCRETE; i++) items[i] = 100 * i; /* With room for inputs in between. */
  add_distinct_keys(items, CONCRETE, SYMBOLIC);
  fill_ballast(items[CONCRETE], items[CONCRETE + 1]);
  for (int i = 1; i < ELEMENTS; i++) swap(&items[i], &items[next_random(&random) % (i + 1)]);

  sort(items, ELEMENTS);
  for (int i = 1; i < ELEMENTS; i++) wasmtrail_assert(items[i - 1] < items[i]);
}
