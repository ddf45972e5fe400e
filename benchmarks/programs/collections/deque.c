/* SIZE operations, each any of four, on a growing circular deque and on a plain array. */
#include <stdlib.h>

#include "../harness.h"

static int* items;
static unsigned first, count, capacity;

static int* slot(unsigned index) { return &items[(first + index) & (capacity - 1)]; }

static void make_room(void) {
  if (count < capacity) return;
  unsigned larger = capacity ? 2 * capacity : 2;
  int* moved = malloc(larger * sizeof(int));
  for (unsigned i = 0; i < count; i++) moved[i] = *slot(i);
  free(items);
  items = moved, first = 0, capacity = larger;
}

static void push_front(int value) {
  make_room();
  first--, count++;
  *slot(0) = value;
}

static void push_back(int value) {
  make_room();
  *slot(count++) = value;
}

static int pop_front(void) {
  int value = *slot(0);
  first++, count--;
  return value;
}

static int pop_back(void) { return *slot(--count); }

int main(void) {
  int model[2 * SIZE], begin = SIZE, end = SIZE;
  for (int i = 0; i < SIZE; i++) {
    int operation = wasmtrail_i32(), value = wasmtrail_i32();
    if (operation == 0) {
      push_front(model[--begin] = value);
    } else if (operation == 1) {
      push_back(model[end++] = value);
    } else if (operation == 2) {
      if (count) wasmtrail_assert(pop_front() == model[begin++]);
    } else if (count) {
      wasmtrail_assert(pop_back() == model[--end]);
    }
  }
  while (count) wasmtrail_assert(pop_front() == model[begin++]);
  wasmtrail_assert(begin == end);
  free(items);
}
