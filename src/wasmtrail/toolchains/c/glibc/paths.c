/* The linker puts these around the functions of WASI's libc that look up every path.
 *
 * That libc takes an empty path for the working directory, and POSIX for no file at all. It also
 * passes both "tmp" and "/tmp" on as "tmp". So a relative path gets "./" in front, which tells the
 * model of the file system that none of the system's folders is meant. */
#include <limits.h>
#include <stddef.h>
#include <string.h>

static const char* marked_if_relative(const char* path) {
  static char copies[2][2 + PATH_MAX]; /* A call such as rename takes two paths. */
  static int latest;
  size_t size = strlen(path) + 1;
  if (*path == '/' || size > PATH_MAX) return path;
  char* copy = copies[latest ^= 1];
  copy[0] = '.', copy[1] = '/';
  memcpy(copy + 2, path, size);
  return copy;
}

int __real___wasilibc_find_relpath(const char* path, const char** prefix, char** rest, size_t room);
int __wrap___wasilibc_find_relpath(const char* path, const char** prefix, char** rest,
                                   size_t room) {
  return *path ? __real___wasilibc_find_relpath(marked_if_relative(path), prefix, rest, room) : -1;
}

/* In a program that calls chdir, where libc makes each path absolute. */
int __real___wasilibc_find_relpath_alloc(const char* path, const char** prefix, char** rest,
                                         size_t* room, int may_grow);
int __wrap___wasilibc_find_relpath_alloc(const char* path, const char** prefix, char** rest,
                                         size_t* room, int may_grow) {
  return *path ? __real___wasilibc_find_relpath_alloc(path, prefix, rest, room, may_grow) : -1;
}
