#include <alloca.h>

#include "cases.h"

static char seen[10];
int totals[5] = {1, 2, 3};
static const short primes[] = {2, 3, 5};
struct wide { int first; char gap[200000]; int last; };

APART static char* dangling(int x) { char text[4] = {x}; return hidden(text); }
APART static int twice(char* earlier) { char own[4] = {0}; kept = own; return earlier ? *earlier : 0; }
APART static int deep(int depth, int x) {
  char line[1000];
  if (!depth) return hidden(line)[999 + (x == 3)] = 1; // stack-buffer-overflow
  return deep(depth - 1, x) + (*hidden(line) = 1);
}
APART static void large(unsigned x) {
  char page[70000];
  hidden(page)[69999 + (x == 3)] = 1; // stack-buffer-overflow
}
APART static void variable_length(unsigned x) {
  char row[x % 40 + 1];
  hidden(row)[x % 40] = 1;
  hidden(row)[2] = 1; // stack-buffer-overflow
}
APART static void correct(unsigned x) {
  for (int round = 1; round < 4; round++) {
    char small[3], exact[8], row[round];
    memset(hidden(small), 1, 3), memset(hidden(exact), 1, 8), memset(hidden(row), 1, round);
    sink = hidden(exact)[x % 8] + hidden(seen)[x % 10] + primes[x % 3] + *hidden(alloca(round)) * 0;
    snprintf(exact, sizeof exact, "%d", 123456789);
    sink = strlen(exact) + strlen(strcpy(small, "ab"));
    dangling(0), twice(0);
  }
}

static void run(int which, unsigned x) {
  int counts[8] = {0};
  char name[5] = "abcd", *pointer;
  switch (which) {
    case 0: correct(x); break;
    case 1: ((int*)hidden(counts))[x % 9]++; break; // stack-buffer-overflow
    case 2: ((int*)hidden(counts))[(int)(x % 8) - 1] = 1; break; // stack-buffer-overflow
    case 3: memset(hidden(name), 0, x % 7); break; // stack-buffer-overflow
    case 4: strcpy(hidden(name), hidden(x ? "abcd" : "abcde")); break; // stack-buffer-overflow
    case 5: hidden(name)[4] = x; sink = strlen(name); break; // stack-buffer-overflow
    case 6: variable_length(x); break;
    case 7: hidden(alloca(10))[x % 11] = 1; break; // stack-buffer-overflow
    case 8: large(x); break;
    case 9: sink = deep(700, x); break;
    case 10: hidden(seen)[x % 11] = 1; break; // global-buffer-overflow
    case 11: sink = ((int*)hidden(totals))[x % 6]; break; // global-buffer-overflow
    case 12: sink = ((short*)hidden(primes))[x % 4]; break; // global-buffer-overflow
    case 13: sink = hidden("abc")[x % 5]; break; // global-buffer-overflow
    case 14: hidden(x == 7 ? "abc" : name)[1] = 'x'; break; // write-to-constant
    case 15: memset(hidden(primes), 0, x % 2); break; // write-to-constant
    case 16: sink = *hidden(x == 7 ? 0 : name); break; // null-dereference
    case 17: ((struct wide*)hidden(0))->last = 1; break; // null-dereference
    case 18: sink = strlen(hidden(x ? name : 0)); break; // null-dereference
    case 19: { char inner[4] = {0}; pointer = hidden(inner); } sink = *pointer; break; // use-after-scope
    case 20: sink = *dangling(x); break; // use-after-scope
    case 21: pointer = dangling(x), dangling(x); *pointer = 1; break; // use-after-scope
    case 22: free(hidden(name)); break; // invalid-free
    case 23: free(hidden(seen)); break; // invalid-free
    case 24: pointer = malloc(x + 1000); hidden(pointer)[1100] = 1; free(pointer); break; // heap-overflow
    case 25: pointer = malloc(400000); hidden(pointer)[399999 + (x == 3)] = 1; free(pointer); break; // heap-overflow
  }
}
