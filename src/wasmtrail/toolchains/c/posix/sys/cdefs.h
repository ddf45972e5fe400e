/* The headers of this folder come before WASI's, and add what programs written for glibc expect.
 * A function that they declare is either in ../glibc, or an unknown import that ends the path. */
#pragma GCC system_header

#ifndef WASMTRAIL_SYS_CDEFS_H
#define WASMTRAIL_SYS_CDEFS_H
#include <features.h>

#if defined(_POSIX_SOURCE) || defined(_POSIX_C_SOURCE) || defined(_XOPEN_SOURCE) || \
    defined(_BSD_SOURCE) || defined(_GNU_SOURCE)
#define __WASMTRAIL_POSIX
#endif

#ifdef __cplusplus
#define __BEGIN_DECLS extern "C" {
#define __END_DECLS }
#else
#define __BEGIN_DECLS
#define __END_DECLS
#endif
#define __THROW
#define __P(parameters) parameters
#endif
