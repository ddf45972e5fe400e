/* WASI's libc takes an empty path for the working directory, and POSIX for no file at all. The
 * linker puts these around the functions that look up every path. */
#include <stddef.h>

int __real___wasilibc_find_relpath(const char* path, const char** prefix, char** rest, size_t room);
int __wrap___wasilibc_find_relpath(const char* path, const char** prefix, char** rest,
                                   size_t room) {
  return *path ? __real___wasilibc_find_relpath(path, prefix, rest, room) : -1;
}

/* In a program that calls chdir. */
int __real___wasilibc_find_relpath_alloc(const char* path, const char** prefix, char** rest,
                                         size_t* room, int may_grow);
int __wrap___wasilibc_find_relpath_alloc(const char* path, const char** prefix, char** rest,
                                         size_t* room, int may_grow) {
  return *path ? __real___wasilibc_find_relpath_alloc(path, prefix, rest, room, may_grow) : -1;
}
