/* A libFuzzer target that counts the lines of a string with backslash escapes.
 *
 *     wasmtrail explore fuzz_target.c --sym-stdin 4
 */
#include <stddef.h>
#include <stdint.h>

static size_t count_lines(const uint8_t* text, size_t size) {
  size_t lines = 1;
  for (size_t i = 0; i < size; i++)
    if (text[i] == '\\' && text[++i] == 'n') /* The bug: the backslash can be the last byte. */
      lines++;
  return lines;
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  count_lines(data, size);
  return 0;
}
