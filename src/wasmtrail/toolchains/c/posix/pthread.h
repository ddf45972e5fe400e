#pragma GCC system_header
#include_next <pthread.h>

#ifndef WASMTRAIL_PTHREAD_H
#define WASMTRAIL_PTHREAD_H
#include <sys/cdefs.h>

__BEGIN_DECLS
__attribute__((noreturn)) void pthread_exit(void*);
__END_DECLS
#endif
