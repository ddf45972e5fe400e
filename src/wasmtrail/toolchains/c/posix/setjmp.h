/* The compiler knows only setjmp and longjmp, so their variants are made of those. */
#pragma GCC system_header
#include_next <setjmp.h>
#include <signal.h>

#ifndef sigsetjmp
#define _setjmp setjmp
#define _longjmp longjmp

#if defined(_POSIX_SOURCE) || defined(_POSIX_C_SOURCE) || defined(_XOPEN_SOURCE) || \
    defined(_GNU_SOURCE) || defined(_BSD_SOURCE)
static __inline struct __jmp_buf_tag* __save_signal_mask(sigjmp_buf __to, int __saves) {
  __to->__fl = __saves != 0;
  if (__saves) sigprocmask(SIG_BLOCK, 0, (sigset_t*)__to->__ss);
  return __to;
}

__attribute__((noreturn)) static __inline void __siglongjmp(sigjmp_buf __to, int __value) {
  if (__to->__fl) sigprocmask(SIG_SETMASK, (sigset_t*)__to->__ss, 0);
  longjmp(__to, __value);
}

#define sigsetjmp(to, saves) setjmp(__save_signal_mask(to, saves))
#define siglongjmp __siglongjmp
#endif
#endif
