/* A growing array of SIZE inputs, from which three more inputs are removed if they are in it. */
#include <stdlib.h>
#include <string.h>

#include "../harness.h"

typedef struct {
  int* items;
  int count, capacity;
} Array;

static void append(Array* array, int value) {
  if (array->count == array->capacity) {
    array->capacity = 2 * array->capacity + 1;
    array->items = realloc(array->items, array->capacity * sizeof(int));
  }
  array->items[array->count++] = value;
}

static int remove_first(Array* array, int value) {
  for (int i = 0; i < array->count; i++) {
    if (array->items[i] != value) continue;
    memmove(&array->items[i], &array->items[i + 1], (--array->count - i) * sizeof(int));
    return 1;
  }
  return 0;
}

int main(void) {
  Array array = {0};
  int removed = 0;
  for (int i = 0; i < SIZE; i++) append(&array, wasmtrail_i32());
  for (int i = 0; i < 3; i++) removed += remove_first(&array, wasmtrail_i32());
  wasmtrail_assert(array.count + removed == SIZE);
  free(array.items);
}
