/* One process of an ordinary user, with one thread, in UTC. */
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "../support/support.h"

enum { USER = 1000 };

WEAK pid_t getpid(void) { return 42; }
WEAK pid_t getppid(void) { return 41; }
WEAK uid_t getuid(void) { return USER; }
WEAK uid_t geteuid(void) { return USER; }
WEAK gid_t getgid(void) { return USER; }
WEAK gid_t getegid(void) { return USER; }

WEAK mode_t umask(mode_t mask) {
  static mode_t current = 022;
  mode_t old = current;
  current = mask & 0777;
  return old;
}

WEAK void tzset(void) {}
WEAK void flockfile(FILE* stream) {}
WEAK int ftrylockfile(FILE* stream) { return 0; }
WEAK void funlockfile(FILE* stream) {}
