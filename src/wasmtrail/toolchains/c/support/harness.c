/* The functions of KLEE, Owi and SV-COMP, in terms of wasmtrail's imports. */
#include <errno.h>
#include <klee/klee.h>
#define OWI_NO_MACROS
#include <owi.h>
#include <wasmtrail.h>

#include "support.h"

WASMTRAIL_IMPORT("split") int32_t wasmtrail_split(int32_t value);
WASMTRAIL_IMPORT("is_symbolic") int wasmtrail_is_symbolic(const void* address, size_t length);

/* The status that a shell shows for SIGABRT. */
enum { ABORTED = 134 };

/* Narrow types constrain their input, so that the value reported is the value the program saw. */
#define NARROW_i32(type, input)                                            \
  int32_t value = input;                                                   \
  if (sizeof(type) < sizeof value) wasmtrail_assume((type)value == value); \
  return (type)value;
#define NARROW_i64(type, input) return (type)input;
#define NARROW_f32(type, input) return input;
#define NARROW_f64(type, input) return input;

static int within(int value, int begin, int end) {
  wasmtrail_assume(opaque((value >= begin) & (value < end)));
  return value;
}

static __uint128_t wide_input(void) {
  uint64_t low = wasmtrail_i64();
  return low | (__uint128_t)wasmtrail_i64() << 64;
}

static __uint128_t named_wide_input(const char* name) {
  __uint128_t value;
  wasmtrail_bytes(&value, sizeof value, name);
  return value;
}

WEAK _Noreturn void wasmtrail_silent_abort(void) { wasmtrail_exit(ABORTED); }

/* For old programs that use these macros without including their headers. */
WEAK void(assert)(int condition) { (wasmtrail_assert)(condition); }
WEAK void(klee_assert)(int condition) { (wasmtrail_assert)(condition); }

/* KLEE */

WEAK void klee_make_symbolic(void* address, size_t length, const char* name) {
  wasmtrail_bytes(address, length, name ? name : "unnamed");
}
WEAK int klee_int(const char* name) { return wasmtrail_named_i32(name ? name : "unnamed"); }
WEAK int klee_range(int begin, int end, const char* name) {
  if (begin >= end) wasmtrail_fail("klee_range was given an empty range");
  return within(klee_int(name), begin, end);
}
WEAK uintptr_t klee_choose(uintptr_t count) {
  uintptr_t choice = klee_int("klee_choose");
  wasmtrail_assume(choice < count);
  return choice;
}
WEAK void klee_assume(uint64_t condition) { wasmtrail_assume(condition); }
WEAK void klee_silent_exit(int status) { wasmtrail_exit(status); }
WEAK void klee_abort(void) { wasmtrail_fail("klee_abort() was called"); }
WEAK void klee_report_error(const char* file, int line, const char* message, const char* suffix) {
  wasmtrail_fail(message);
}
WEAK void klee_assert_fail(const char* condition, const char* file, unsigned line,
                           const char* function) {
  __assert_fail(condition, file, line, function);
}
WEAK void klee_check_memory_access(const void* address, size_t length) {
  for (size_t i = 0; i < length; i++) (void)((const volatile char*)address)[i];
}
WEAK unsigned klee_is_symbolic(uint64_t value) {
  return wasmtrail_is_symbolic(&value, sizeof value);
}
WEAK unsigned klee_is_replay(void) { return 0; }
WEAK int klee_get_errno(void) { return errno; }

WEAK int32_t klee_get_value_i32(int32_t value) { return wasmtrail_split(value); }
WEAK long klee_get_valuel(long value) { return wasmtrail_split(value); }
WEAK int64_t klee_get_value_i64(int64_t value) { return value; }
WEAK long long klee_get_valuell(long long value) { return value; }
WEAK float klee_get_valuef(float value) { return value; }
WEAK double klee_get_valued(double value) { return value; }

WEAK void klee_define_fixed_object(void* address, size_t length) {
  wasmtrail_unsupported("klee_define_fixed_object is not supported");
}
WEAK size_t klee_get_obj_size(void* address) {
  wasmtrail_unsupported("klee_get_obj_size is not supported");
}

WEAK void klee_prefer_cex(void* object, uintptr_t condition) {}
WEAK void klee_posix_prefer_cex(void* object, uintptr_t condition) {}
WEAK void klee_mark_global(void* object) {}
WEAK void klee_set_forking(unsigned enable) {}
WASMTRAIL_IMPORT("merge_region") void wasmtrail_merge_region(int opens);
WEAK void klee_open_merge(void) { wasmtrail_merge_region(1); }
WEAK void klee_close_merge(void) { wasmtrail_merge_region(0); }
WEAK void klee_stack_trace(void) {}
WEAK void klee_print_range(const char* name, int value) {}
WEAK void klee_print_expr(const char* message, ...) {}
WEAK void klee_warning(const char* message) {}
WEAK void klee_warning_once(const char* message) {}

/* Owi */

#define OWI_INPUT(suffix, type, wasm)                                                           \
  WEAK type owi_##suffix(void){                                                                 \
      NARROW_##wasm(type, wasmtrail_##wasm())} WEAK type owi_named_##suffix(const char* name) { \
    NARROW_##wasm(type, wasmtrail_named_##wasm(name))                                           \
  }
WASMTRAIL_OWI_INPUTS(OWI_INPUT)

WEAK __int128_t owi_int128(void) { return wide_input(); }
WEAK __uint128_t owi_uint128(void) { return wide_input(); }
WEAK __int128_t owi_named_int128(const char* name) { return named_wide_input(name); }
WEAK __uint128_t owi_named_uint128(const char* name) { return named_wide_input(name); }
WEAK int owi_range(int low, int high) { return within(wasmtrail_i32(), low, high); }
WEAK int owi_named_range(const char* name, int low, int high) {
  return within(wasmtrail_named_i32(name), low, high);
}
WEAK void owi_assume(int condition) { wasmtrail_assume(condition); }
WEAK void owi_assert(int condition) { (wasmtrail_assert)(condition); }
WEAK void owi_exit(int status) { wasmtrail_exit(status); }
WEAK void owi_abort(void) { wasmtrail_exit(ABORTED); }

/* SV-COMP */

#define NONDET(suffix, type, wasm) \
  WEAK type __VERIFIER_nondet_##suffix(void) { NARROW_##wasm(type, wasmtrail_##wasm()) }
NONDET(bool, _Bool, i32);
NONDET(_Bool, _Bool, i32);
NONDET(char, char, i32);
NONDET(uchar, unsigned char, i32);
NONDET(unsigned_char, unsigned char, i32);
NONDET(u8, uint8_t, i32);
NONDET(short, short, i32);
NONDET(ushort, unsigned short, i32);
NONDET(u16, uint16_t, i32);
NONDET(int, int, i32);
NONDET(uint, unsigned, i32);
NONDET(unsigned, unsigned, i32);
NONDET(unsigned_int, unsigned, i32);
NONDET(u32, uint32_t, i32);
NONDET(long, long, i32);
NONDET(ulong, unsigned long, i32);
NONDET(size_t, size_t, i32);
NONDET(pthread_t, unsigned long, i32);
NONDET(longlong, long long, i64);
NONDET(ulonglong, unsigned long long, i64);
NONDET(loff_t, long long, i64);
NONDET(sector_t, uint64_t, i64);
NONDET(u64, uint64_t, i64);
NONDET(float, float, f32);
NONDET(double, double, f64);

WEAK __int128_t __VERIFIER_nondet_int128(void) { return wide_input(); }
WEAK __uint128_t __VERIFIER_nondet_uint128(void) { return wide_input(); }
WEAK void* __VERIFIER_nondet_pointer(void) { return (void*)wasmtrail_i32(); }
WEAK char* __VERIFIER_nondet_pchar(void) { return (char*)wasmtrail_i32(); }
WEAK char* __VERIFIER_nondet_charp(void) { return (char*)wasmtrail_i32(); }
WEAK void __VERIFIER_nondet_memory(void* address, size_t length) {
  wasmtrail_bytes(address, length, "memory");
}
WEAK void __VERIFIER_atomic_begin(void) {}
WEAK void __VERIFIER_atomic_end(void) {}
WEAK void __VERIFIER_assume(int condition) { wasmtrail_assume(condition); }
WEAK void __VERIFIER_assert(int condition) { (wasmtrail_assert)(condition); }
