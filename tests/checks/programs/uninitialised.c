#include "cases.h"

struct padded { char tag; int value; unsigned low : 3, high : 5; };
static int table[4];

APART static int maybe(unsigned x) { int result; if (x != 5) result = 1; return result; }
static int compare(const void* a, const void* b) { return *(int*)a - *(int*)b; }
APART static void correct(unsigned x) {
  struct padded one, other, *many = malloc(100 * sizeof one);
  one.tag = 1, one.value = x, one.low = 2;
  other = many[3] = one;
  many = realloc(many, 200 * sizeof one);
  if (other.low == 2 && many[3].tag == 1 && many[3].value == x) sink = 1;
  char text[32], *zeros = calloc(4, 4);
  int numbers[3];
  snprintf(text, sizeof text, "%d %s", 42, "7");
  if (sscanf(text, "%d %d", numbers, numbers + 1) == 2) qsort(numbers, 2, sizeof(int), compare);
  if (zeros[x % 16] || numbers[0] != 7 || strlen(text) != 4 || strtod(text, 0) != 42) abort();
  int unused;
  if (((unused & 0xff00) | 1) & 1) sink = 1;
  long long wide;
  _Bool flag, same = flag;
  char* pointer;
  ++unused, unused = -unused * 3 - (unused << 2), wide = wide * 5 + unused, pointer = pointer + 1;
  free(many), free(zeros);
}

static void run(int which, unsigned x) {
  int number, numbers[4];
  struct padded record, copy;
  char* block = malloc(600);
  switch (which) {
    case 0: correct(x); break;
    case 1: if (x) number = 1; if (number) sink = 1; break; // uninitialised-read
    case 2: if (maybe(x)) sink = 1; break; // uninitialised-read
    case 3: sink = table[number & 3]; break; // uninitialised-read
    case 4: numbers[x % 4] = 1; if (numbers[2]) sink = 1; break; // uninitialised-read
    case 5: memset(block, 1, 3); if (block[x % 4]) sink = 1; break; // uninitialised-read
    case 6: record.low = 1; copy = record; if (copy.high) sink = 1; break; // uninitialised-read
    case 7: memset(block, 1, 599); block = realloc(block, 900); if (block[598 + x % 2]) sink = 1; break; // uninitialised-read
    case 8: memcpy(block, "ab", 2 + (x > 0)); sink = strlen(block); break; // uninitialised-read
    case 9: switch (numbers[1] + 1) { case 1: sink = 1; break; case 2: sink = 2; } break; // uninitialised-read
    case 10: for (int round = 0; round < 2; round++) { int fresh; if (!round) fresh = 1; if (fresh) sink = 1; } break; // uninitialised-read
    case 11: printf("%d\n", number); break; // uninitialised-read
    case 12: memset(block, 'a', 4 + x % 2), block[5] = 0; if (strlen(block)) sink = 1; break; // uninitialised-read
    case 13: memset(block, 'a', 4 + x % 2), block[5] = 0; puts(block); break; // uninitialised-read
    case 14: if (number) __builtin_unreachable(); break; // uninitialised-read
  }
  free(block);
}
