/* Reads LENGTH symbolic bytes as nested lists of numbers, names and strings. */
#include "harness.h"

typedef enum { VALUE, NUMBER, NAME, STRING, ESCAPE, AFTER_VALUE, ERROR } State;

static int depth;
uint32_t number;

static int is_digit(uint8_t byte) { return (unsigned)(byte - '0') < 10; }
static int is_letter(uint8_t byte) { return (unsigned)((byte | 32) - 'a') < 26; }

static State after_value(uint8_t byte) {
  if (byte == ' ') return AFTER_VALUE;
  if (byte == ',') return VALUE;
  if (!depth || byte != ']') return ERROR;
  depth--;
  return AFTER_VALUE;
}

static State step(State state, uint8_t byte) {
  switch (state) {
    case VALUE:
      if (byte == ' ') return VALUE;
      if (byte == '"') return STRING;
      if (is_letter(byte)) return NAME;
      if (is_digit(byte)) return number = byte - '0', NUMBER;
      if (byte == '[') return depth++, VALUE;
      return ERROR;
    case NUMBER:
      if (is_digit(byte)) return number = 10 * number + byte - '0', NUMBER;
      return after_value(byte);
    case NAME:
      if (is_letter(byte) || is_digit(byte)) return NAME;
      return after_value(byte);
    case STRING:
      if (byte == '"') return AFTER_VALUE;
      if (byte == '\\') return ESCAPE;
      if (byte < ' ') return ERROR;
      return STRING;
    case ESCAPE:
      if (byte == '"' || byte == '\\') return STRING;
      return ERROR;
    default:
      return after_value(byte);
  }
}

int main(void) {
  uint8_t text[LENGTH];
  wasmtrail_bytes(text, LENGTH, "text");
  State state = VALUE;
  for (int i = 0; i < LENGTH && state != ERROR; i++) state = step(state, text[i]);
}
