/* The signals that a program sends to itself. None ever comes from outside. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "../support/support.h"

#define BIT(number) (1ULL << ((number) - 1))

static const unsigned long long UNCATCHABLE = BIT(SIGKILL) | BIT(SIGSTOP);
static const unsigned long long HARMLESS =
    BIT(SIGCHLD) | BIT(SIGCONT) | BIT(SIGURG) | BIT(SIGWINCH);
static const unsigned long long STOPPING =
    BIT(SIGSTOP) | BIT(SIGTSTP) | BIT(SIGTTIN) | BIT(SIGTTOU);
static const unsigned long long CRASHING = BIT(SIGQUIT) | BIT(SIGILL) | BIT(SIGTRAP) |
                                           BIT(SIGABRT) | BIT(SIGBUS) | BIT(SIGFPE) | BIT(SIGSEGV) |
                                           BIT(SIGXCPU) | BIT(SIGXFSZ) | BIT(SIGSYS);

static struct sigaction actions[_NSIG];
static unsigned long long blocked, pending;

/* Their addresses are SIG_IGN and SIG_ERR. */
WEAK void __SIG_IGN(int number) {}
WEAK void __SIG_ERR(int number) { __builtin_trap(); }

static int is_signal(int number) { return number > 0 && number < _NSIG; }
static int invalid(void) { return errno = EINVAL, -1; }

static void act_by_default(int number) {
  if (BIT(number) & HARMLESS) return;
  if (BIT(number) & CRASHING) abort();
  if (BIT(number) & STOPPING)
    wasmtrail_unsupported("raise stops the process, which is not modelled");
  wasmtrail_exit(128 + number);
}

static void deliver(void) {
  while (pending & ~blocked) {
    int number = __builtin_ctzll(pending & ~blocked) + 1;
    struct sigaction action = actions[number];
    unsigned long long blocked_before = blocked;
    pending &= ~BIT(number);
    blocked |= action.sa_mask.__bits | (action.sa_flags & SA_NODEFER ? 0 : BIT(number));
    if (action.sa_flags & SA_RESETHAND) actions[number].sa_handler = SIG_DFL;
    if (action.sa_handler == SIG_DFL) {
      act_by_default(number);
    } else if (action.sa_flags & SA_SIGINFO && action.sa_handler != SIG_IGN) {
      action.sa_sigaction(number, &(siginfo_t){.si_signo = number, .si_pid = getpid()}, NULL);
    } else {
      action.sa_handler(number);
    }
    blocked = blocked_before;
  }
}

WEAK int raise(int number) {
  if (!number) return 0;
  if (!is_signal(number)) return invalid();
  if (number >= SIGRTMIN && pending & BIT(number))
    wasmtrail_unsupported("raise queues a real-time signal, which is not modelled");
  pending |= BIT(number);
  deliver();
  return 0;
}

WEAK int kill(pid_t process, int number) {
  if (process != getpid()) wasmtrail_unsupported("kill of another process is not modelled");
  return raise(number);
}

WEAK int sigaction(int number, const struct sigaction* action, struct sigaction* old) {
  if (!is_signal(number) || (action && BIT(number) & UNCATCHABLE)) return invalid();
  struct sigaction before = actions[number];
  if (action) actions[number] = *action;
  if (action && action->sa_handler == SIG_IGN) pending &= ~BIT(number);
  if (old) *old = before;
  return 0;
}

WEAK void (*signal(int number, void (*handler)(int)))(int) {
  struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART}, old;
  return sigaction(number, &action, &old) ? SIG_ERR : old.sa_handler;
}

WEAK int pthread_sigmask(int how, const sigset_t* set, sigset_t* old) {
  unsigned long long before = blocked;
  if (set) {
    if (how == SIG_BLOCK) {
      blocked |= set->__bits;
    } else if (how == SIG_UNBLOCK) {
      blocked &= ~set->__bits;
    } else if (how == SIG_SETMASK) {
      blocked = set->__bits;
    } else {
      return EINVAL;
    }
    blocked &= ~UNCATCHABLE;
  }
  if (old) old->__bits = before;
  deliver();
  return 0;
}

WEAK int sigprocmask(int how, const sigset_t* set, sigset_t* old) {
  return pthread_sigmask(how, set, old) ? invalid() : 0;
}

WEAK int sigpending(sigset_t* set) { return set->__bits = pending, 0; }
WEAK int sigemptyset(sigset_t* set) { return set->__bits = 0, 0; }
WEAK int sigfillset(sigset_t* set) { return set->__bits = -1, 0; }
WEAK int sigaddset(sigset_t* set, int number) {
  return is_signal(number) ? (set->__bits |= BIT(number), 0) : invalid();
}
WEAK int sigdelset(sigset_t* set, int number) {
  return is_signal(number) ? (set->__bits &= ~BIT(number), 0) : invalid();
}
WEAK int sigismember(const sigset_t* set, int number) {
  return is_signal(number) ? (set->__bits & BIT(number)) != 0 : invalid();
}
