/* SIZE writes or reads of a ring buffer that overwrites its oldest item when full. */
#include <stdlib.h>

#include "../harness.h"

enum { CAPACITY = 3 };

typedef struct {
  int oldest, count;
  int items[CAPACITY];
} Ring;

static int dequeue(Ring* ring) {
  int value = ring->items[ring->oldest];
  ring->oldest = (ring->oldest + 1) % CAPACITY;
  ring->count--;
  return value;
}

static void enqueue(Ring* ring, int value) {
  if (ring->count == CAPACITY) dequeue(ring);
  ring->items[(ring->oldest + ring->count++) % CAPACITY] = value;
}

int main(void) {
  Ring* ring = calloc(1, sizeof *ring);
  int history[SIZE], written = 0, read = 0;
  for (int i = 0; i < SIZE; i++) {
    int value = wasmtrail_i32();
    if (value > 0) {
      enqueue(ring, history[written++] = value);
      if (written - read > CAPACITY) read++;
    } else if (ring->count) {
      wasmtrail_assert(dequeue(ring) == history[read++]);
    }
  }
  wasmtrail_assert(ring->count == written - read);
  free(ring);
}
