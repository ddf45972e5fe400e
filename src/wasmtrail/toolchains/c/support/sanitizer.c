/* What code calls that was compiled for AddressSanitizer. The engine takes the place of these
 * functions. Anywhere else they do nothing, and the program runs as it would without them. */
#include <stddef.h>
#include <stdint.h>

#include "support.h"

#define ALIAS(target) __attribute__((weak, alias(#target)))

enum { FRAME_ROOM = 2 << 20, ZONE = 64 };

WEAK void wasmtrail_frame_room(void* start, size_t size) {}
WEAK void* wasmtrail_enter_frame(size_t size) { return NULL; }
WEAK void wasmtrail_leave_frame(void* frame, size_t size) {}

/* The compiler has a name for each size of frame. */
#define FRAMES(class)                                                          \
  void* __asan_stack_malloc_always_##class(size_t) ALIAS(wasmtrail_enter_frame); \
  void __asan_stack_free_##class(void*, size_t) ALIAS(wasmtrail_leave_frame);
FRAMES(0) FRAMES(1) FRAMES(2) FRAMES(3) FRAMES(4) FRAMES(5)
FRAMES(6) FRAMES(7) FRAMES(8) FRAMES(9) FRAMES(10)

#define SHADOW(value) WEAK void __asan_set_shadow_##value(uintptr_t shadow, size_t count) {}
SHADOW(00) SHADOW(01) SHADOW(02) SHADOW(03) SHADOW(04) SHADOW(05) SHADOW(06) SHADOW(07)
SHADOW(f1) SHADOW(f2) SHADOW(f3) SHADOW(f8)

WEAK void __asan_poison_stack_memory(void* start, size_t size) {}
WEAK void __asan_unpoison_stack_memory(void* start, size_t size) {}
WEAK void __asan_alloca_poison(void* start, size_t size) {}
WEAK void __asan_allocas_unpoison(void* start, void* end) {}
WEAK void __asan_handle_no_return(void) {}

/* The compiler calls these for the copies and fills that it would otherwise write out itself. */
WEAK void* __asan_memcpy(void* to, const void* from, size_t size) {
  return checked_copy(to, from, size);
}
WEAK void* __asan_memmove(void* to, const void* from, size_t size) {
  return __builtin_memmove(to, from, size);
}
WEAK void* __asan_memset(void* to, int byte, size_t size) {
  return __builtin_memset(to, byte, size);
}

/* A C++ exception is thrown or caught, or a longjmp lands. The last two must not use the stack. */
WEAK void wasmtrail_throwing(void) {}
WEAK void wasmtrail_caught(void) {}
WEAK void wasmtrail_landed(void) {}

WEAK void __asan_poison_memory_region(void* start, size_t size) {}
WEAK void __asan_unpoison_memory_region(void* start, size_t size) {}
WEAK void __asan_poison_cxx_array_cookie(size_t* cookie) {}
WEAK size_t __asan_load_cxx_array_cookie(size_t* cookie) { return *cookie; }
WEAK void __sanitizer_annotate_contiguous_container(void* start, void* end, void* old_middle,
                                                    void* new_middle) {}
WEAK void __sanitizer_annotate_double_ended_contiguous_container(void* start, void* end,
                                                                 void* old_start, void* old_end,
                                                                 void* new_start, void* new_end) {}

/* For programs that speak to the sanitizers when they find themselves built with one. */
WEAK void __sanitizer_print_stack_trace(void) {}
WEAK void __sanitizer_set_death_callback(void (*callback)(void)) {}

struct global {
  const void* start;
  size_t size, size_with_zone;
  const char *name, *file;
  uintptr_t unused[3];
};

WEAK void __asan_register_globals(const struct global* globals, size_t count) {}

/* The compiler puts red zones only after variables. This object is linked first, so that these come
 * before the first variable of each kind. */
static _Alignas(ZONE) char frame_room[FRAME_ROOM + ZONE];
static _Alignas(ZONE) char before_data[ZONE] = {1};
static _Alignas(ZONE) const char before_constants[ZONE] = {1};
static const struct global zones[] = {
    {frame_room + FRAME_ROOM, 0, ZONE},
    {before_data, 0, ZONE},
    {before_constants, 0, ZONE},
};

WEAK void __asan_init(void) {
  wasmtrail_frame_room(frame_room, FRAME_ROOM);
  __asan_register_globals(zones, sizeof zones / sizeof *zones);
}
