/* Prints what libc's does, without the thousands of instructions of printf. */
#include <string.h>
#include <unistd.h>

#include "support.h"

WEAK _Noreturn void __assert_fail(const char* condition, const char* file, int line,
                                  const char* function) {
  char digits[11] = {0}, *number = digits + 10;
  for (unsigned rest = line; rest || !*number; rest /= 10) *--number = '0' + rest % 10;
  const char* parts[] = {
      "Assertion failed: ", condition, " (", file, ": ", function, ": ", number, ")\n"};
  for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
    if (parts[i]) write(STDERR_FILENO, parts[i], strlen(parts[i]));
  __builtin_trap();
}
