/* glibc's sequence, which tests rely on: each word is the sum of the 3rd and the 31st before it. */
#include <stdint.h>

#include "../support/support.h"

enum { LONG_LAG = 31, SHORT_LAG = 3, DISCARDED = 10 * LONG_LAG };

static uint32_t words[LONG_LAG];
static unsigned oldest;
static int is_seeded;

static int next(void) {
  uint32_t word = words[(oldest + SHORT_LAG) % LONG_LAG] += words[oldest];
  oldest = (oldest + 1) % LONG_LAG;
  return word >> 1;
}

static void seed_with(unsigned seed) {
  words[0] = seed ? seed : 1;
  for (int i = 1; i < LONG_LAG; i++) {
    int32_t word = 16807LL * (int32_t)words[i - 1] % INT32_MAX;
    words[i] = word + (word >> 31 & INT32_MAX);
  }
  oldest = 0;
  is_seeded = 1;
  for (int i = 0; i < DISCARDED; i++) next();
}

static int draw(void) {
  if (!is_seeded) seed_with(1);
  return next();
}

WEAK void srand(unsigned seed) { seed_with(seed); }
WEAK void srandom(unsigned seed) { seed_with(seed); }
WEAK int rand(void) { return draw(); }
WEAK long random(void) { return draw(); }
