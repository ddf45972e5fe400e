// The global `operator new` and `operator delete`. They tell the engine's allocator which of them is
// at work, so that it can match each release with its allocation. The forms that take `std::nothrow`
// are the C++ library's, which call these.
//
// It includes no header of that library, so that it builds with either compiler's flags for C.
#include <stddef.h>

#define WEAK __attribute__((weak))

namespace std {
enum class align_val_t : size_t {};
void (*get_new_handler() noexcept)();
[[noreturn]] void __throw_bad_alloc();
}  // namespace std

// As in `runtime/checks/heap/heap.hpp`.
enum Family { NEW = 1, NEW_ARRAY = 2 };

extern "C" {
void* wasmtrail_memalign(size_t alignment, size_t size);
void wasmtrail_free(void* address);

// The engine takes the place of these three. An alignment of zero means that none was given.
WEAK void* wasmtrail_new(size_t size, Family, size_t alignment) {
  return wasmtrail_memalign(alignment, size);
}
WEAK void wasmtrail_delete(void* address, Family, size_t) noexcept { wasmtrail_free(address); }
WEAK void wasmtrail_sized_delete(void* address, Family, size_t, size_t) noexcept {
  wasmtrail_free(address);
}
}

[[gnu::always_inline]] static inline void* allocate(size_t size, Family family, size_t alignment) {
  for (;;) {
    if (void* address = wasmtrail_new(size, family, alignment)) return address;
    void (*handler)() = std::get_new_handler();
    if (!handler) std::__throw_bad_alloc();
    handler();
  }
}

#define OPERATORS(new_, delete_, family)                                                    \
  WEAK void* operator new_(size_t size) { return allocate(size, family, 0); }               \
  WEAK void* operator new_(size_t size, std::align_val_t alignment) {                       \
    return allocate(size, family, size_t(alignment));                                       \
  }                                                                                         \
  WEAK void operator delete_(void* address) noexcept { wasmtrail_delete(address, family, 0); } \
  WEAK void operator delete_(void* address, std::align_val_t alignment) noexcept {          \
    wasmtrail_delete(address, family, size_t(alignment));                                   \
  }                                                                                         \
  WEAK void operator delete_(void* address, size_t size) noexcept {                         \
    wasmtrail_sized_delete(address, family, 0, size);                                       \
  }                                                                                         \
  WEAK void operator delete_(void* address, size_t size, std::align_val_t alignment) noexcept { \
    wasmtrail_sized_delete(address, family, size_t(alignment), size);                       \
  }

OPERATORS(new, delete, NEW)
OPERATORS(new[], delete[], NEW_ARRAY)
