#include "cases.h"

struct pair { char text[24]; };
static char known[200] = "key";

APART static void correct(unsigned x) {
  char line[32] = "abcdefgh";
  struct pair one = {{1}}, *same = (struct pair*)hidden(&one);
  one = *same;
  memcpy(line, hidden(line), x % 9);
  memmove(line, hidden(line) + 1, x % 9);
  memcpy(line + 8, hidden(line), x % 9);
  strcpy(line, "abc"), strcpy(line + 4, hidden(line)), strncpy(line + 2, hidden(line), 2);
  strcpy(line, "ab"), strcpy(line + 8, "cd"), strcat(line, hidden(line) + 8);
  strncat(line, hidden(line) + 8, 1), strcat(line, hidden(line) + 5), strncat(line, hidden(line), 0);
  if (strcmp(line, "abcdc")) abort();
  sink = memcmp(known, hidden(known) + 1, 199);
}

static void run(int which, unsigned x) {
  char line[32] = "abcdefgh", *at = hidden(line), *block = hidden(calloc(100, 1));
  void* (*volatile copy)(void*, const void*, size_t) = memcpy;
  switch (which) {
    case 0: correct(x); break;
    case 1: memcpy(at, at + 3, x % 5); break; // overlapping-copy
    case 2: memcpy(at + x % 8 + 1, at, (x >> 3 & 1) + 1); break; // overlapping-copy
    case 3: copy(block, block + 40, 40 + x % 2); break; // overlapping-copy
    case 4: __builtin_memcpy(block + 1, block, 90); break; // overlapping-copy
    case 5: strcpy(at, at + 4 + x % 2); break; // overlapping-copy
    case 6: strcpy(at + 8 + x % 2, hidden(at)); break; // overlapping-copy
    case 7: strncpy(at + 4, hidden(at), 4 + x % 2); break; // overlapping-copy
    case 8: strcat(at, hidden(at) + 7 + x % 2); break; // overlapping-copy
    case 9: strncat(at, hidden(at), x % 2); break; // overlapping-copy
    case 10: sink = memcmp(block, known, 100 + x % 2); break; // heap-overflow
    case 11: sink = memcmp(known, block + x % 2, 100); break; // heap-overflow
    case 12: sink = memcmp(block, hidden(known) + 101, x % 101); break; // global-buffer-overflow
  }
  free(block);
}
