#pragma GCC system_header
#include_next <stdlib.h>

#ifndef WASMTRAIL_STDLIB_H
#define WASMTRAIL_STDLIB_H
#include <sys/cdefs.h>
#ifdef __WASMTRAIL_POSIX
#include <bits/wait_status.h>

__BEGIN_DECLS
char* mkdtemp(char*);
int mkstemp(char*);
char* realpath(const char*, char*);
__END_DECLS
#endif
#endif
