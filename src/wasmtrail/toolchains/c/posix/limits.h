#pragma GCC system_header
#include_next <limits.h>

#ifndef WASMTRAIL_LIMITS_H
#define WASMTRAIL_LIMITS_H
#include <sys/cdefs.h>

#if defined(__WASMTRAIL_POSIX) && !defined(PIPE_BUF)
#define PIPE_BUF 4096
#define LINE_MAX 2048
#define LOGIN_NAME_MAX 256
#define MAX_CANON 255
#define MAX_INPUT 255
#endif
#endif
