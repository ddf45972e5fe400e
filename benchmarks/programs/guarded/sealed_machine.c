/* A checksum guards a grammar: a sealed header, then the words of a stack machine.
   The bug: `swap` inside a loop inside a definition forgets that `drop` has freed a cell. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { HEADER = 12, MOST_CELLS = 8 };

static uint32_t crc32(const uint8_t* data, size_t size) {
  uint32_t crc = ~0u;
  for (size_t i = 0; i < size; i++) {
    crc ^= data[i];
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (0xedb88320 & -(crc & 1));
  }
  return ~crc;
}

volatile long result;

static void run(char* text) {
  long *cells[MOST_CELLS], *dropped = NULL;
  int count = 0, is_defining = 0, is_looping = 0;
  for (char* word = strtok(text, " \t\n"); word; word = strtok(NULL, " \t\n")) {
    char* end;
    long number = strtol(word, &end, 0);
    if (!*end && count < MOST_CELLS) {
      *(cells[count++] = malloc(sizeof(long))) = number;
    } else if (!strcmp(word, "def")) {
      is_defining = 1;
    } else if (!strcmp(word, "do") && is_defining) {
      is_looping = 1;
    } else if (!strcmp(word, "drop") && count && is_looping) {
      free(dropped = cells[--count]);
    } else if (!strcmp(word, "swap") && count) {
      result = dropped ? *dropped : *cells[count - 1];
    } else {
      break;
    }
  }
  while (count) free(cells[--count]);
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < HEADER || crc32(data, HEADER) != 0x2144df1c) return 0;
  char* text = calloc(size - HEADER + 1, 1);
  memcpy(text, data + HEADER, size - HEADER);
  run(text);
  free(text);
  return 0;
}
