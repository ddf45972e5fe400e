/* Dispatches on the hash of eight symbolic bytes. A collision with the last command fails. */
#include "harness.h"

enum { LENGTH = 8, COMMANDS = 8 };

static const char commands[COMMANDS][LENGTH + 1] = {
    "download", "checkout", "rollback", "snapshot", "validate", "compress", "transfer", "shutdown",
};

static uint32_t hash(const char* text) {
  uint32_t value = 5381;
  for (int i = 0; i < LENGTH; i++) value = value * 33 ^ (uint8_t)text[i];
  return value;
}

int main(void) {
  char text[LENGTH];
  wasmtrail_bytes(text, LENGTH, "text");
  uint32_t wanted = hash(text);
  int command = 0;
  while (command < COMMANDS && hash(commands[command]) != wanted) command++;
  wasmtrail_assert(command != COMMANDS - 1);
}
