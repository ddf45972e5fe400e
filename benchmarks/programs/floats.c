/* Finds which of BANDS equal bands a smooth step from 0 to 1 is in at a symbolic point. */
#include "harness.h"

int main(void) {
  float x = wasmtrail_named_f32("x");
  wasmtrail_assume(x >= 0);
  wasmtrail_assume(x <= 1);
  float height = x * x * (3 - 2 * x);
  int band = 1;
  while (band < BANDS && height >= (float)band / BANDS) band++;
}
