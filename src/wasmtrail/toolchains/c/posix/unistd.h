#pragma GCC system_header
#include_next <unistd.h>

#ifndef WASMTRAIL_UNISTD_H
#define WASMTRAIL_UNISTD_H
#include <sys/cdefs.h>

__BEGIN_DECLS
unsigned alarm(unsigned);
int chown(const char*, uid_t, gid_t);
int dup(int);
int dup2(int, int);
int execl(const char*, const char*, ...);
int execlp(const char*, const char*, ...);
int execv(const char*, char* const[]);
int execve(const char*, char* const[], char* const[]);
int execvp(const char*, char* const[]);
pid_t fork(void);
gid_t getegid(void);
uid_t geteuid(void);
gid_t getgid(void);
pid_t getppid(void);
uid_t getuid(void);
int pause(void);
int pipe(int[2]);
int setgid(gid_t);
pid_t setsid(void);
int setuid(uid_t);
char* ttyname(int);
#ifdef __WASMTRAIL_POSIX
int fchdir(int);
int fchown(int, uid_t, gid_t);
void sync(void);
pid_t vfork(void);
#endif
__END_DECLS
#endif
