#pragma GCC system_header
#include_next <errno.h>

#ifndef WASMTRAIL_ERRNO_H
#define WASMTRAIL_ERRNO_H

/* No call gives these. Their numbers are Linux's plus 1000, clear of WASI's. */
#define ENOTBLK 1015
#ifndef __cplusplus /* libc++ has its own. */
#define ENOSTR 1060
#define ENODATA 1061
#define ETIME 1062
#define ENOSR 1063
#endif
#define ENONET 1064
#define EREMOTE 1066
#define ECOMM 1070
#define EBADFD 1077
#define ERESTART 1085
#define EUSERS 1087
#define ESOCKTNOSUPPORT 1094
#define EPFNOSUPPORT 1096
#define ESHUTDOWN 1108
#define ETOOMANYREFS 1109
#define EHOSTDOWN 1112
#define EREMOTEIO 1121
#define ENOMEDIUM 1123
#define ENOKEY 1126
#define EDEADLOCK EDEADLK
#endif
