/* Arithmetic guards a grammar: a licence number, then an expression.
   The bug: `max` and `min` keep their arguments in an array that is one too short. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ARGUMENTS = 5 };

static const char* at;

static int takes(const char* word) {
  size_t length = strlen(word);
  if (strncmp(at, word, length)) return 0;
  at += length;
  return 1;
}

static double sum(int depth);

static double extreme(int sign, int depth) {
  double arguments[MOST_ARGUMENTS];
  int count = 0;
  do arguments[count++] = sum(depth + 1);
  while (count <= MOST_ARGUMENTS && takes(","));
  double best = arguments[0];
  for (int i = 1; i < count; i++) {
    if (sign * arguments[i] > sign * best) best = arguments[i];
  }
  return takes(")") ? best : 0;
}

static double atom(int depth) {
  char* end;
  double value = strtod(at, &end);
  if (end != at) return at = end, value;
  if (depth > 8) return 0;
  if (takes("max(")) return extreme(1, depth);
  if (takes("min(")) return extreme(-1, depth);
  if (takes("(")) return value = sum(depth + 1), takes(")") ? value : 0;
  return at = "", 0;
}

static double product(int depth) {
  double value = atom(depth);
  while (*at == '*' || *at == '/') value = *at++ == '*' ? value * atom(depth) : value / atom(depth);
  return value;
}

static double sum(int depth) {
  double value = product(depth);
  while (*at == '+' || *at == '-') value += *at++ == '+' ? product(depth) : -product(depth);
  return value;
}

volatile double result;

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  uint64_t licence;
  if (size < sizeof licence) return 0;
  memcpy(&licence, data, sizeof licence);
  licence ^= licence >> 29;
  if (((licence * 0x2545f4914f6cdd1d) >> 8) != 0x5eed0fca1c0123) return 0;

  char* text = calloc(size - sizeof licence + 1, 1);
  memcpy(text, data + sizeof licence, size - sizeof licence);
  at = text;
  result = sum(0);
  free(text);
  return 0;
}
