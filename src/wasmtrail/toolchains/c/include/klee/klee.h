/* Runs harnesses written for KLEE. */
#ifndef WASMTRAIL_KLEE_H
#define WASMTRAIL_KLEE_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

void klee_make_symbolic(void* address, size_t length, const char* name);
int klee_int(const char* name);
/* `end` is excluded. */
int klee_range(int begin, int end, const char* name);
uintptr_t klee_choose(uintptr_t count);
void klee_assume(uintptr_t condition);

__attribute__((noreturn)) void klee_silent_exit(int status);
__attribute__((noreturn)) void klee_abort(void);
__attribute__((noreturn)) void klee_report_error(const char* file, int line, const char* message,
                                                 const char* suffix);

/* Accepted, and without effect. */
void klee_prefer_cex(void* object, uintptr_t condition);
void klee_print_expr(const char* message, ...);
void klee_warning(const char* message);
void klee_warning_once(const char* message);

#define klee_assert(...) \
  ((__VA_ARGS__) ? (void)0 : __assert_fail(#__VA_ARGS__, __FILE__, __LINE__, __func__))

#ifdef __cplusplus
}
#endif

#endif
