#pragma GCC system_header

#ifndef WASMTRAIL_SYS_WAIT_H
#define WASMTRAIL_SYS_WAIT_H
#include <bits/wait_status.h>
#include <signal.h>
#include <sys/cdefs.h>
#include <sys/types.h>

__BEGIN_DECLS
pid_t wait(int*);
pid_t waitpid(pid_t, int*, int);
__END_DECLS
#endif
