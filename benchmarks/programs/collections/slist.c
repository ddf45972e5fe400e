/* A singly linked list of SIZE inputs, which loses its negative ones and is reversed. */
#include <stdlib.h>

#include "../harness.h"

typedef struct Link {
  int value;
  struct Link* next;
} Link;

static Link* prepend(Link* list, int value) {
  Link* link = malloc(sizeof *link);
  *link = (Link){value, list};
  return link;
}

static void drop_negatives(Link** place) {
  for (Link* link; (link = *place);) {
    if (link->value < 0) {
      *place = link->next;
      free(link);
    } else {
      place = &link->next;
    }
  }
}

static Link* reverse(Link* list) {
  Link* reversed = 0;
  for (Link* rest; list; reversed = list, list = rest) {
    rest = list->next;
    list->next = reversed;
  }
  return reversed;
}

int main(void) {
  int values[SIZE];
  Link* list = 0;
  for (int i = 0; i < SIZE; i++) list = prepend(list, values[i] = wasmtrail_i32());
  drop_negatives(&list);
  list = reverse(list);
  for (int i = 0; i < SIZE; i++) {
    if (values[i] < 0) continue;
    wasmtrail_assert(list->value == values[i]);
    list = list->next;
  }
  wasmtrail_assert(!list);
}
