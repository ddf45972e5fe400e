/* A message parser with a division by zero 13 decisions deep. Whatever it does not understand it
   scans as text, which has more paths than any search can finish. */
#include "harness.h"

enum { LENGTH = 64 };

static uint8_t message[LENGTH];
static int cursor;
int words, digits, lines, rate;

static void scan_text(void) {
  for (; cursor < LENGTH; cursor++) {
    if (message[cursor] == ' ') words++;
    else if (message[cursor] == '\n') lines++;
    else if ((unsigned)(message[cursor] - '0') < 10) digits++;
  }
}

static uint8_t next(void) { return message[cursor++]; }

static void parse_timing(void) {
  if (next() != '{' || next() != 'r' || next() != '=') return;
  int start = next(), end = next();
  if (start < 100 || next() != '}') return;
  rate = 1000 / (end - start);
}

static void parse_header(void) {
  if (next() != 'M' || next() != 'S' || next() != 'G' || next() != '/') return;
  if (next() < 2) return; /* The version. */
  if (!(next() & 0x40)) return; /* The flag for an extension. */
  if (next() == 'T') parse_timing();
}

int main(void) {
  wasmtrail_bytes(message, LENGTH, "message");
  parse_header();
  scan_text();
}
