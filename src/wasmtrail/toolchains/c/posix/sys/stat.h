#pragma GCC system_header
#include_next <sys/stat.h>

#ifndef WASMTRAIL_SYS_STAT_H
#define WASMTRAIL_SYS_STAT_H
#include <sys/cdefs.h>

#define ACCESSPERMS 0777
#define ALLPERMS 07777
#define DEFFILEMODE 0666

__BEGIN_DECLS
int chmod(const char*, mode_t);
int fchmod(int, mode_t);
int mkfifo(const char*, mode_t);
mode_t umask(mode_t);
__END_DECLS
#endif
