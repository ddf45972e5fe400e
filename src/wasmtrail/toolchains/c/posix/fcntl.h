#pragma GCC system_header
#include_next <fcntl.h>

#ifndef WASMTRAIL_FCNTL_H
#define WASMTRAIL_FCNTL_H
#include <sys/cdefs.h>

#define O_NDELAY O_NONBLOCK
#define O_FSYNC O_SYNC
#ifndef O_LARGEFILE
#define O_LARGEFILE 0
#endif

/* libc refuses these commands as invalid, so ours comes first, and ends the path. */
#pragma redefine_extname fcntl __wasmtrail_fcntl
#define F_DUPFD 0
#define F_GETLK 5
#define F_SETLK 6
#define F_SETLKW 7
#define F_SETOWN 8
#define F_GETOWN 9
#define F_DUPFD_CLOEXEC 1030

#define F_RDLCK 0
#define F_WRLCK 1
#define F_UNLCK 2

#ifndef F_OK
#define F_OK (0)
#define X_OK (1)
#define W_OK (2)
#define R_OK (4)
#endif
#endif
