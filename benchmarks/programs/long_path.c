/* One path over COUNT inputs, with three decisions about each: alone, against its neighbour, and
 * against a running sum. Define BYTES for one array of bytes, in place of integers made one by one. */
#include <wasmtrail.h>

#ifdef BYTES
static unsigned char inputs[COUNT];
#else
static int inputs[COUNT];
#endif

int main(void) {
  unsigned marks = 0, sum = 0;
#ifdef BYTES
  wasmtrail_bytes(inputs, COUNT, "inputs");
#else
  for (int i = 0; i < COUNT; i++) inputs[i] = wasmtrail_i32();
#endif
  for (int i = 0; i < COUNT; i++)
    if (inputs[i] > 100) marks++;
  for (int i = 1; i < COUNT; i++)
    if (inputs[i] > inputs[i - 1]) marks++;
  for (int i = 0; i < COUNT; i++)
    if ((sum += inputs[i]) > 1000) marks++;
  return marks > 0;
}
