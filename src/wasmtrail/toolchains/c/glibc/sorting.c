/* glibc's qsort merges, so equal elements keep their order. Programs come to rely on that. */
#include <stdlib.h>
#include <string.h>

#include "../support/support.h"

typedef int (*comparison)(const void*, const void*);

static void sort(char* items, size_t count, size_t size, comparison compare, char* spare) {
  if (count < 2) return;
  char *left = items, *middle = items + count / 2 * size, *right = middle;
  char *end = items + count * size, *out = spare;
  sort(left, count / 2, size, compare, spare);
  sort(right, count - count / 2, size, compare, spare);
  for (; left < middle && right < end; out += size) {
    if (compare(left, right) <= 0) {
      memcpy(out, left, size);
      left += size;
    } else {
      __asm__ volatile(""); /* A selection would make the addresses symbolic. */
      memcpy(out, right, size);
      right += size;
    }
  }
  memmove(items + (out - spare), left, middle - left);
  memcpy(items, spare, out - spare);
}

WEAK void qsort(void* items, size_t count, size_t size, comparison compare) {
  char small[1024];
  char* spare = count * size <= sizeof small ? small : malloc(count * size);
  /* With no memory to spare, glibc too sorts in place. */
  if (!spare) wasmtrail_unsupported("qsort without memory to merge in is not modelled");
  sort(items, count, size, compare, spare);
  if (spare != small) free(spare);
}
