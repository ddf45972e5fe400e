#include <limits.h>
#include <stdbool.h>

#include "cases.h"

static int table[4];

static void run(int which, unsigned x) {
  int n = x;
  _Alignas(8) char bytes[16] = {0};
  switch (which) {
    case 0: sink = n * 3 + (n << 4) - n / 7 + table[x % 4] + (int)(x * 0x9e3779b9u >> 1); break;
    case 1: sink = INT_MAX - 200 + n; break; // undefined-behaviour
    case 2: sink = INT_MIN + 200 - n; break; // undefined-behaviour
    case 3: sink = n * 10000000; break; // undefined-behaviour
    case 4: sink = -(INT_MIN + n); break; // undefined-behaviour
    case 5: sink = 100 / n; break; // undefined-behaviour
    case 6: sink = 1u << n; break; // undefined-behaviour
    case 7: sink = (n - 1) << 1; break; // undefined-behaviour
    case 8: sink = table[x % 5]; break; // undefined-behaviour
    case 9: sink = *(int*)hidden(bytes + x % 2); break; // undefined-behaviour
    case 10: bytes[0] = x; sink = *(bool*)hidden(bytes); break; // undefined-behaviour
    case 11: sink = (signed char)(double)n; break; // undefined-behaviour
    case 12: sink = __builtin_clz(x); break; // undefined-behaviour
    case 13: if (n == 9) __builtin_unreachable(); break; // undefined-behaviour
    case 14: sink = (LLONG_MAX - 9 + n) > 0; break; // undefined-behaviour
    case 15: { char row[n % 2]; kept = row; } break; // undefined-behaviour
  }
}
