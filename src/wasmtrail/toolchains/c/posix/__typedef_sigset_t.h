/* WASI's has 8 bits. */
#ifndef __wasilibc___typedef_sigset_t_h
#define __wasilibc___typedef_sigset_t_h
typedef struct {
  unsigned long long __bits;
} sigset_t;
#endif
