/* The product of two matrices of doubles. Their entries are small integers, so it is exact. */
#include "kernel.h"

enum { SIDE = 120 };

static double left[SIDE][SIDE], right[SIDE][SIDE], product[SIDE][SIDE];

static uint32_t run_round(uint32_t* random) {
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++) {
      left[i][j] = next_random(random) & 255;
      right[i][j] = next_random(random) & 255;
    }
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++) {
      double sum = 0;
      for (int k = 0; k < SIDE; k++) sum += left[i][k] * right[k][j];
      product[i][j] = sum;
    }

  /* A product's entries add up to the left's column sums times the right's row sums. */
  double total = 0, expected = 0;
  for (int k = 0; k < SIDE; k++) {
    double column = 0, row = 0;
    for (int i = 0; i < SIDE; i++) column += left[i][k], row += right[k][i], total += product[k][i];
    expected += column * row;
  }
  wasmtrail_assert(total == expected);
  return product[0][0];
}
