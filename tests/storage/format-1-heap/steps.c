#include <wasmtrail.h>

void *malloc(unsigned long);
void free(void *);

int main(void) {
  unsigned char *block = malloc(8);
  int at = 0;
  for (int step = 0; step < 4; step++)
    if (wasmtrail_named_i32("step") > 10) at += 3;
  block[at] = 1; // Past the block after three steps or four.
  free(block);
  return 0;
}
