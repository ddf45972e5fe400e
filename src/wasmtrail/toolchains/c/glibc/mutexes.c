/* Mutexes for one thread. libc's take a plain one for recursive, and a recursive one for plain. */
#include <errno.h>

#include "../support/support.h"

enum { PLAIN, RECURSIVE, CHECKED };

/* As musl lays it out. */
struct mutex {
  int type, unused[4], count;
};

WEAK int pthread_mutex_trylock(struct mutex* mutex) {
  if (mutex->count && (mutex->type & 3) != RECURSIVE) return EBUSY;
  mutex->count++;
  return 0;
}

WEAK int pthread_mutex_lock(struct mutex* mutex) {
  if (!pthread_mutex_trylock(mutex)) return 0;
  if ((mutex->type & 3) == CHECKED) return EDEADLK;
  wasmtrail_unsupported("pthread_mutex_lock waits for ever, for a mutex that this thread holds");
}

WEAK int pthread_mutex_unlock(struct mutex* mutex) {
  if (!mutex->count) return (mutex->type & 3) == PLAIN ? 0 : EPERM;
  mutex->count--;
  return 0;
}
