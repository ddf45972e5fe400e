#pragma GCC system_header
#include_next <sys/resource.h>

#ifndef WASMTRAIL_SYS_RESOURCE_H
#define WASMTRAIL_SYS_RESOURCE_H
#include <sys/cdefs.h>

#define RLIMIT_CPU 0
#define RLIMIT_FSIZE 1
#define RLIMIT_DATA 2
#define RLIMIT_STACK 3
#define RLIMIT_CORE 4
#define RLIMIT_NOFILE 7
#define RLIMIT_AS 9
#define RLIM_INFINITY (~0ULL)

typedef unsigned long long rlim_t;
struct rlimit {
  rlim_t rlim_cur, rlim_max;
};

__BEGIN_DECLS
int getrlimit(int, struct rlimit*);
int setrlimit(int, const struct rlimit*);
__END_DECLS
#endif
