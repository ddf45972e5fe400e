/* String and character functions that suit symbolic bytes. They read no byte past the end, and
 * branch at most once for each byte. libc's read whole words, or first measure the whole string. */
#include <stddef.h>

#include "support.h"

typedef const unsigned char* bytes;

WEAK void wasmtrail_check_readable(const void* start, size_t size) {}
WEAK void wasmtrail_overlap(const void* to, const void* from) {}

WEAK void* memcpy(void* to, const void* from, size_t size) { return checked_copy(to, from, size); }
WEAK void* memmove(void* to, const void* from, size_t size) {
  return __builtin_memmove(to, from, size);
}
WEAK void* memset(void* to, int byte, size_t size) { return __builtin_memset(to, byte, size); }

/* Branches only between blocks, so comparing with a magic number makes two paths. All of both ranges
 * must be readable, even past the first difference. */
WEAK int memcmp(const void* left, const void* right, size_t size) {
  enum { BLOCK = 64 };
  int difference = 0;
  for (size_t i = 0; i < size; i++) {
    int next = opaque(((bytes)left)[i] - ((bytes)right)[i]);
    difference = opaque(difference ? difference : next);
    if (i % BLOCK == BLOCK - 1 && opaque(difference)) {
      wasmtrail_check_readable(left, size);
      wasmtrail_check_readable(right, size);
      break;
    }
  }
  return difference;
}
WEAK int bcmp(const void* left, const void* right, size_t size) {
  return memcmp(left, right, size);
}

WEAK void* memchr(const void* block, int byte, size_t size) {
  for (size_t i = 0; i < size; i++)
    if (((bytes)block)[i] == (unsigned char)byte) return (char*)block + i;
  return NULL;
}

WEAK size_t strnlen(const char* text, size_t limit) {
  size_t length = 0;
  while (length < limit && text[length]) length++;
  return length;
}
WEAK size_t strlen(const char* text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

WEAK int strncmp(const char* left, const char* right, size_t limit) {
  for (size_t i = 0; i < limit; i++) {
    int a = ((bytes)left)[i], b = ((bytes)right)[i];
    if (opaque((a != b) | (b == 0))) return a - b;
  }
  return 0;
}
WEAK int strcmp(const char* left, const char* right) { return strncmp(left, right, (size_t)-1); }

WEAK char* strchrnul(const char* text, int character) {
  while (opaque((*text != 0) & (*text != (char)character))) text++;
  return (char*)text;
}
WEAK char* strchr(const char* text, int character) {
  char* stop = strchrnul(text, character);
  return opaque(*stop == (char)character) ? stop : NULL;
}

/* Copies up to `limit` bytes, of which the last may be the terminator, and gives the length of the
 * string. An overlap is found before it can overwrite the terminator, and make the copy endless. */
static inline size_t copy_string(char* to, const char* from, size_t limit) {
  size_t gap = distance(to, from), length = 0;
  for (; length < limit; length++) {
    char next = from[length];
    if (length == gap) wasmtrail_overlap(to, from);
    if (!(to[length] = next)) break;
  }
  return length;
}

WEAK char* stpcpy(char* to, const char* from) { return to + copy_string(to, from, (size_t)-1); }
WEAK char* strcpy(char* to, const char* from) {
  stpcpy(to, from);
  return to;
}
WEAK char* stpncpy(char* to, const char* from, size_t size) {
  size_t length = copy_string(to, from, size);
  memset(to + length, 0, size - length);
  return to + length;
}
WEAK char* strncpy(char* to, const char* from, size_t size) {
  stpncpy(to, from, size);
  return to;
}

/* Here the destination's range includes the string that it holds already. */
WEAK char* strncat(char* to, const char* from, size_t limit) {
  size_t length = strlen(to);
  if (!limit || !*from) return to;
  if ((size_t)from - (size_t)to < length) wasmtrail_overlap(to, from);
  char* end = to + length + copy_string(to + length, from, limit);
  if (end == from) wasmtrail_overlap(to, from);
  *end = 0;
  return to;
}
WEAK char* strcat(char* to, const char* from) { return strncat(to, from, (size_t)-1); }

WEAK size_t strlcpy(char* to, const char* from, size_t size) {
  size_t length = strlen(from);
  if (size) *stpncpy(to, from, length < size ? length : size - 1) = 0;
  return length;
}
WEAK void* memccpy(void* to, const void* from, int byte, size_t size) {
  for (size_t i = 0; i < size; i++)
    if ((((unsigned char*)to)[i] = ((bytes)from)[i]) == (unsigned char)byte) return (char*)to + i + 1;
  return NULL;
}

/* The names by which libc calls them. */
WEAK char* __strchrnul(const char* text, int character) { return strchrnul(text, character); }
WEAK char* __stpcpy(char* to, const char* from) { return stpcpy(to, from); }
WEAK char* __stpncpy(char* to, const char* from, size_t size) { return stpncpy(to, from, size); }

static int between(int character, int first, int last) {
  return opaque((unsigned)character - first <= (unsigned)last - first);
}
static int digit(int character) { return between(character, '0', '9'); }
static int letter(int character) { return between(character | 32, 'a', 'z'); }

WEAK int isdigit(int c) { return digit(c); }
WEAK int isalpha(int c) { return letter(c); }
WEAK int isalnum(int c) { return letter(c) | digit(c); }
WEAK int isxdigit(int c) { return digit(c) | between(c | 32, 'a', 'f'); }
WEAK int islower(int c) { return between(c, 'a', 'z'); }
WEAK int isupper(int c) { return between(c, 'A', 'Z'); }
WEAK int isprint(int c) { return between(c, ' ', '~'); }
WEAK int isgraph(int c) { return between(c, '!', '~'); }
WEAK int ispunct(int c) { return between(c, '!', '~') & ~(letter(c) | digit(c)); }
WEAK int isspace(int c) { return between(c, '\t', '\r') | (c == ' '); }
WEAK int isblank(int c) { return opaque(c == '\t') | (c == ' '); }
WEAK int iscntrl(int c) { return between(c, 0, 31) | (c == 127); }
WEAK int tolower(int c) { return c + 32 * between(c, 'A', 'Z'); }
WEAK int toupper(int c) { return c - 32 * between(c, 'a', 'z'); }
