#pragma GCC system_header
#include_next <stdio.h>

#ifndef WASMTRAIL_STDIO_H
#define WASMTRAIL_STDIO_H
#include <sys/cdefs.h>

#ifndef L_tmpnam
#define L_tmpnam 20
#define TMP_MAX 238328
#endif

__BEGIN_DECLS
FILE* tmpfile(void);
#ifdef __WASMTRAIL_POSIX
#define P_tmpdir "/tmp"
FILE* popen(const char*, const char*);
int pclose(FILE*);
void flockfile(FILE*);
int ftrylockfile(FILE*);
void funlockfile(FILE*);
#endif
__END_DECLS
#endif
