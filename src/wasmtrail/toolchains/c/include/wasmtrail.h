/* Symbolic inputs, assumptions and assertions for C and C++ harnesses. */
#ifndef WASMTRAIL_H
#define WASMTRAIL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WASMTRAIL_IMPORT(name) __attribute__((import_module("wasmtrail"), import_name(name)))

/* Each call makes a fresh input. */
WASMTRAIL_IMPORT("i32") int32_t wasmtrail_i32(void);
WASMTRAIL_IMPORT("i64") int64_t wasmtrail_i64(void);
WASMTRAIL_IMPORT("f32") float wasmtrail_f32(void);
WASMTRAIL_IMPORT("f64") double wasmtrail_f64(void);
#ifdef __wasm_simd128__
/* The same type as v128_t of <wasm_simd128.h>. */
typedef int32_t wasmtrail_vector __attribute__((vector_size(16)));
WASMTRAIL_IMPORT("v128") wasmtrail_vector wasmtrail_v128(void);
#endif

/* The same, with the name that reports show. */
WASMTRAIL_IMPORT("named_i32") int32_t wasmtrail_named_i32(const char* name);
WASMTRAIL_IMPORT("named_i64") int64_t wasmtrail_named_i64(const char* name);
WASMTRAIL_IMPORT("named_f32") float wasmtrail_named_f32(const char* name);
WASMTRAIL_IMPORT("named_f64") double wasmtrail_named_f64(const char* name);

/* Overwrites `length` bytes with a fresh input. */
WASMTRAIL_IMPORT("bytes") void wasmtrail_bytes(void* address, size_t length, const char* name);

/* Discards the inputs for which `condition` is false. */
WASMTRAIL_IMPORT("assume") void wasmtrail_assume(int condition);

/* A finding if `condition` can be false. */
WASMTRAIL_IMPORT("assert") void wasmtrail_assert(int condition);

/* A finding with this message. */
WASMTRAIL_IMPORT("fail") __attribute__((noreturn)) void wasmtrail_fail(const char* message);

/* The macros take any scalar, which a conversion to int could turn into zero. */
#define wasmtrail_assume(...) wasmtrail_assume(!!(__VA_ARGS__))
#define wasmtrail_assert(...) ((__VA_ARGS__) ? (void)0 : wasmtrail_fail(#__VA_ARGS__))

#ifdef __cplusplus
}
#endif

#endif
