#pragma GCC system_header
#include_next <signal.h>

#ifndef WASMTRAIL_SIGNAL_H
#define WASMTRAIL_SIGNAL_H
#include <sys/cdefs.h>
#ifdef __WASMTRAIL_POSIX
#define __NEED_size_t
#define __NEED_pid_t
#define __NEED_uid_t
#define __NEED_sigset_t
#include <bits/alltypes.h>

#define SIG_BLOCK 0
#define SIG_UNBLOCK 1
#define SIG_SETMASK 2

#define SA_NOCLDSTOP 1
#define SA_NOCLDWAIT 2
#define SA_SIGINFO 4
#define SA_ONSTACK 0x08000000
#define SA_RESTART 0x10000000
#define SA_NODEFER 0x40000000
#define SA_RESETHAND 0x80000000

#define SI_USER 0
#define SIGRTMIN 34
#define SIGRTMAX 64
#define MINSIGSTKSZ 2048
#define SIGSTKSZ 8192

union sigval {
  int sival_int;
  void* sival_ptr;
};

typedef struct {
  int si_signo, si_errno, si_code, si_status;
  pid_t si_pid;
  uid_t si_uid;
  void* si_addr;
  union sigval si_value;
} siginfo_t;

typedef struct {
  void* ss_sp;
  int ss_flags;
  size_t ss_size;
} stack_t;

struct sigaction {
  __extension__ union {
    void (*sa_handler)(int);
    void (*sa_sigaction)(int, siginfo_t*, void*);
  };
  sigset_t sa_mask;
  int sa_flags;
};

__BEGIN_DECLS
int kill(pid_t, int);
int sigaction(int, const struct sigaction*, struct sigaction*);
int sigaddset(sigset_t*, int);
int sigaltstack(const stack_t*, stack_t*);
int sigdelset(sigset_t*, int);
int sigemptyset(sigset_t*);
int sigfillset(sigset_t*);
int sigismember(const sigset_t*, int);
int sigpending(sigset_t*);
int sigprocmask(int, const sigset_t*, sigset_t*);
int sigsuspend(const sigset_t*);
int sigwait(const sigset_t*, int*);
int pthread_sigmask(int, const sigset_t*, sigset_t*);
__END_DECLS
#endif
#endif
