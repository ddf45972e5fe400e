/* A doubly linked list that keeps SIZE distinct inputs in order. */
#include <stdlib.h>

#include "../harness.h"

typedef struct Link {
  int value;
  struct Link *previous, *next;
} Link;

static Link ends = {0, &ends, &ends};

static void insert_in_order(int value) {
  Link *after = ends.next, *link = malloc(sizeof *link);
  while (after != &ends && after->value < value) after = after->next;
  *link = (Link){value, after->previous, after};
  link->previous->next = link->next->previous = link;
}

static int detach(Link* link) {
  int value = link->value;
  link->previous->next = link->next;
  link->next->previous = link->previous;
  free(link);
  return value;
}

int main(void) {
  int keys[SIZE];
  add_distinct_keys(keys, 0, SIZE);
  for (int i = 0; i < SIZE; i++) insert_in_order(keys[i]);
  while (ends.next != ends.previous) {
    int least = detach(ends.next);
    wasmtrail_assert(least < ends.next->value);
  }
  detach(ends.previous);
  wasmtrail_assert(ends.next == &ends);
}
