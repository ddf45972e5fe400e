/* The first byte of standard input chooses a case, and the second is that case's input. A comment
 * names the finding that its line must give. No other line may give one. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define APART __attribute__((noinline))

static volatile int sink;
static void* volatile kept;

/* Keeps the optimiser from seeing through a pointer. */
APART static char* hidden(const void* pointer) {
  kept = (void*)pointer;
  char* same = (char*)kept;
  kept = 0;
  return same;
}

static void run(int which, unsigned x);

int main(void) {
  unsigned char input[2];
  if (read(0, input, 2) == 2) run(input[0], input[1]);
  return 0;
}
