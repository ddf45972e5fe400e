/* Runs harnesses written for Owi. */
#ifndef WASMTRAIL_OWI_H
#define WASMTRAIL_OWI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Applies X to the suffix, the C type and the Wasm type of every owi_SUFFIX() and
 * owi_named_SUFFIX(name). */
#define WASMTRAIL_OWI_INPUTS(X)                  \
  X(bool, bool, i32)                             \
  X(char, char, i32)                             \
  X(unsigned_char, unsigned char, i32)           \
  X(short, short, i32)                           \
  X(unsigned_short, unsigned short, i32)         \
  X(int, int, i32)                               \
  X(unsigned_int, unsigned, i32)                 \
  X(long, long, i32)                             \
  X(unsigned_long, unsigned long, i32)           \
  X(long_long, long long, i64)                   \
  X(unsigned_long_long, unsigned long long, i64) \
  X(float, float, f32)                           \
  X(double, double, f64)                         \
  X(int8, int8_t, i32)                           \
  X(uint8, uint8_t, i32)                         \
  X(int16, int16_t, i32)                         \
  X(uint16, uint16_t, i32)                       \
  X(int32, int32_t, i32)                         \
  X(uint32, uint32_t, i32)                       \
  X(int64, int64_t, i64)                         \
  X(uint64, uint64_t, i64)                       \
  X(i8, char, i32)                               \
  X(i32, int32_t, i32)                           \
  X(i64, int64_t, i64)                           \
  X(f32, float, f32)                             \
  X(f64, double, f64)

#define WASMTRAIL_OWI_DECLARE(suffix, type, wasm) \
  type owi_##suffix(void);                        \
  type owi_named_##suffix(const char* name);
WASMTRAIL_OWI_INPUTS(WASMTRAIL_OWI_DECLARE)

__int128_t owi_int128(void);
__uint128_t owi_uint128(void);
__int128_t owi_named_int128(const char* name);
__uint128_t owi_named_uint128(const char* name);
/* `high` is excluded. */
int owi_range(int low, int high);
int owi_named_range(const char* name, int low, int high);

void owi_assume(int condition);
void owi_assert(int condition);

/* Both end the path without a finding, and for Owi so does abort(). */
__attribute__((noreturn)) void owi_exit(int status);
__attribute__((noreturn)) void owi_abort(void);
#pragma redefine_extname abort owi_abort
__attribute__((noreturn)) void abort(void);
__attribute__((noreturn)) void exit(int status);

#define WASMTRAIL_OWI_IMPORT(name) __attribute__((import_module("owi"), import_name(name)))
WASMTRAIL_OWI_IMPORT("alloc") void* owi_malloc(void* base, unsigned size);
WASMTRAIL_OWI_IMPORT("dealloc") void* owi_free(void* base);
WASMTRAIL_OWI_IMPORT("invisible_bool_symbol") int owi_invisible_bool(void);
WASMTRAIL_OWI_IMPORT("in_replay_mode") int owi_in_replay_mode(void);
WASMTRAIL_OWI_IMPORT("print_char") void owi_print_char(int character);
WASMTRAIL_OWI_IMPORT("open_scope_null_terminated") void owi_open_scope(const char* name);
WASMTRAIL_OWI_IMPORT("close_scope") void owi_close_scope(void);
WASMTRAIL_OWI_IMPORT("cov_label_set") void owi_label_set(int label, const char* name);
WASMTRAIL_OWI_IMPORT("cov_label_is_covered") int owi_label_is_covered(int label);

#ifdef __cplusplus
}
#endif

/* owi_int("name") is owi_named_int("name"). A program's own `int owi_int(void);` needs this off. */
#ifndef OWI_NO_MACROS
#define owi_bool(...) owi_##__VA_OPT__(named_)##bool(__VA_ARGS__)
#define owi_char(...) owi_##__VA_OPT__(named_)##char(__VA_ARGS__)
#define owi_unsigned_char(...) owi_##__VA_OPT__(named_)##unsigned_char(__VA_ARGS__)
#define owi_short(...) owi_##__VA_OPT__(named_)##short(__VA_ARGS__)
#define owi_unsigned_short(...) owi_##__VA_OPT__(named_)##unsigned_short(__VA_ARGS__)
#define owi_int(...) owi_##__VA_OPT__(named_)##int(__VA_ARGS__)
#define owi_unsigned_int(...) owi_##__VA_OPT__(named_)##unsigned_int(__VA_ARGS__)
#define owi_long(...) owi_##__VA_OPT__(named_)##long(__VA_ARGS__)
#define owi_unsigned_long(...) owi_##__VA_OPT__(named_)##unsigned_long(__VA_ARGS__)
#define owi_long_long(...) owi_##__VA_OPT__(named_)##long_long(__VA_ARGS__)
#define owi_unsigned_long_long(...) owi_##__VA_OPT__(named_)##unsigned_long_long(__VA_ARGS__)
#define owi_float(...) owi_##__VA_OPT__(named_)##float(__VA_ARGS__)
#define owi_double(...) owi_##__VA_OPT__(named_)##double(__VA_ARGS__)
#define owi_int8(...) owi_##__VA_OPT__(named_)##int8(__VA_ARGS__)
#define owi_uint8(...) owi_##__VA_OPT__(named_)##uint8(__VA_ARGS__)
#define owi_int16(...) owi_##__VA_OPT__(named_)##int16(__VA_ARGS__)
#define owi_uint16(...) owi_##__VA_OPT__(named_)##uint16(__VA_ARGS__)
#define owi_int32(...) owi_##__VA_OPT__(named_)##int32(__VA_ARGS__)
#define owi_uint32(...) owi_##__VA_OPT__(named_)##uint32(__VA_ARGS__)
#define owi_int64(...) owi_##__VA_OPT__(named_)##int64(__VA_ARGS__)
#define owi_uint64(...) owi_##__VA_OPT__(named_)##uint64(__VA_ARGS__)
#define owi_int128(...) owi_##__VA_OPT__(named_)##int128(__VA_ARGS__)
#define owi_uint128(...) owi_##__VA_OPT__(named_)##uint128(__VA_ARGS__)
#endif

#endif
