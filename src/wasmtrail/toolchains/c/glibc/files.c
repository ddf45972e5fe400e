/* Temporary files, and the commands of fcntl that WASI lacks. */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "../support/support.h"

WEAK int mkstemp(char* pattern) {
  static unsigned made;
  size_t length = strlen(pattern);
  if (length < 6 || strcmp(pattern + length - 6, "XXXXXX")) return errno = EINVAL, -1;
  int file;
  do {
    for (unsigned i = 1, rest = made++; i <= 6; i++, rest /= 26)
      pattern[length - i] = 'a' + rest % 26;
    file = open(pattern, O_RDWR | O_CREAT | O_EXCL, 0600);
  } while (file < 0 && errno == EEXIST);
  return file;
}

WEAK FILE* tmpfile(void) {
  char name[] = "/tmp/tmpfile-XXXXXX";
  int file = mkstemp(name);
  if (file < 0) return NULL;
  unlink(name);
  return fdopen(file, "w+");
}

int fcntl_of_libc(int file, int command, ...) __asm__("fcntl");

WEAK int __wasmtrail_fcntl(int file, int command, ...) {
  if (command == F_GETFD || command == F_GETFL) return fcntl_of_libc(file, command);
  if (command != F_SETFD && command != F_SETFL)
    wasmtrail_unsupported("fcntl is modelled only for a descriptor's flags");
  va_list arguments;
  va_start(arguments, command);
  int flags = va_arg(arguments, int);
  va_end(arguments);
  return fcntl_of_libc(file, command, flags);
}
