/* A magic number guards a grammar, but it is stored scrambled, so no comparison shows it.
   The bug: the path of open tags overflows when a closing tag does not match a deep one. */
#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MAGIC = 6, MOST_DEPTH = 16 };

static int has_magic(const uint8_t* data) {
  uint64_t state = 0;
  for (int i = 0; i < MAGIC; i++) state = state * 257 + (uint8_t)(data[i] * 37 + (state >> 3));
  return state == 0x4d41524b5550;
}

volatile char result;

static void complain(const char* const* names, const int* lengths, int depth) {
  char path[12];
  char* end = path;
  for (int i = 0; i < depth; i++) {
    *end++ = '/';
    *end++ = lengths[i] ? names[i][0] : '?';
  }
  result = depth ? end[-1] : 0;
}

static void parse(const char* at) {
  const char* names[MOST_DEPTH];
  int lengths[MOST_DEPTH], depth = 0;
  while (*at) {
    if (*at != '<') {
      char* end;
      result = (char)strtoul(at, &end, 0);
      at = end > at ? end : at + 1;
      continue;
    }
    int closes = *++at == '/', length = 0;
    const char* name = at += closes;
    while (isalpha((unsigned char)name[length])) length++;
    at += length;
    while (isspace((unsigned char)*at)) at++;
    if (!length || *at++ != '>' || depth == MOST_DEPTH) return;
    if (!closes) {
      names[depth] = name, lengths[depth++] = length;
    } else if (depth && lengths[depth - 1] == length && !memcmp(names[depth - 1], name, length)) {
      depth--;
    } else {
      return complain(names, lengths, depth);
    }
  }
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < MAGIC || !has_magic(data)) return 0;
  char* text = calloc(size - MAGIC + 1, 1);
  memcpy(text, data + MAGIC, size - MAGIC);
  parse(text);
  free(text);
  return 0;
}
