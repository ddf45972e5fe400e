/* Calls a main that libc cannot: one that returns nothing, or also takes the environment.
 * MAIN is its symbol. The parameters and the result are fitted to it when linking. */
#include <stdlib.h>
#include <wasi/api.h>

extern char** environ;
int MAIN(int count, char** arguments, char** environment);

/* What libc's _start calls. */
int __main_void(void) {
  __wasi_size_t count, size;
  if (__wasi_args_sizes_get(&count, &size)) abort();
  char** arguments = calloc(count + 1, sizeof(char*));
  if (__wasi_args_get((uint8_t**)arguments, malloc(size))) abort();
  return MAIN(count, arguments, environ);
}
