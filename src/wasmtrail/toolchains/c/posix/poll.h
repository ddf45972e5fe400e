#pragma GCC system_header
#include_next <poll.h>

#ifndef WASMTRAIL_POLL_H
#define WASMTRAIL_POLL_H
#include <sys/cdefs.h>

/* Urgent data, which never comes. */
#ifndef POLLPRI
#define POLLPRI 0x200
#endif
#endif
