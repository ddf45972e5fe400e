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

/* These take a uintptr_t in KLEE, where that has 64 bits. */
void klee_assume(uint64_t condition);
unsigned klee_is_symbolic(uint64_t value);

/* 0, also in a replay, which must take the path that was explored. */
unsigned klee_is_replay(void);
int klee_get_errno(void);
void klee_check_memory_access(const void* address, size_t length);

/* These give back their argument, so that no value is left unexplored. */
int32_t klee_get_value_i32(int32_t value);
int64_t klee_get_value_i64(int64_t value);
long klee_get_valuel(long value);
long long klee_get_valuell(long long value);
float klee_get_valuef(float value);
double klee_get_valued(double value);

/* Each leaves the verdict incomplete. */
void klee_define_fixed_object(void* address, size_t length);
size_t klee_get_obj_size(void* address);

__attribute__((noreturn)) void klee_silent_exit(int status);
__attribute__((noreturn)) void klee_abort(void);
__attribute__((noreturn)) void klee_report_error(const char* file, int line, const char* message,
                                                 const char* suffix);
__attribute__((noreturn)) void klee_assert_fail(const char* condition, const char* file,
                                                unsigned line, const char* function);

/* Accepted, and without effect. */
void klee_prefer_cex(void* object, uintptr_t condition);
void klee_posix_prefer_cex(void* object, uintptr_t condition);
void klee_mark_global(void* object);
void klee_set_forking(unsigned enable);
void klee_open_merge(void);
void klee_close_merge(void);
void klee_stack_trace(void);
void klee_print_range(const char* name, int value);
void klee_print_expr(const char* message, ...);
void klee_warning(const char* message);
void klee_warning_once(const char* message);

#define klee_assert(...) \
  ((__VA_ARGS__) ? (void)0 : __assert_fail(#__VA_ARGS__, __FILE__, __LINE__, __func__))

#ifdef __cplusplus
}
#endif

#endif
