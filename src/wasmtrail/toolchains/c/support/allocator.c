/* An allocator with a few entry points, whose place the engine's heap checks take. libc's own are
 * renamed and inlined into each other. This one serves replays, so like the engine's it hands out
 * zeros. Blocks come in powers of two, with a free list for each size. */
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>

#include "support.h"

enum { PAGE_SIZE = 65536, ALIGNMENT = 16, ORDERS = 32 };

/* Lies just before the address that the program gets. */
struct header {
  _Alignas(ALIGNMENT) void** block;
  size_t size;
  unsigned order;
};

static void** free_blocks[ORDERS];
static uintptr_t unused_start, unused_size;

static struct header* header_of(void* address) { return (struct header*)address - 1; }

static void* take(unsigned order) {
  size_t size = (size_t)1 << order;
  void** block = free_blocks[order];
  if (block) {
    free_blocks[order] = *block;
    return __builtin_memset(block, 0, size);
  }
  if (size > unused_size) {
    size_t pages = (size + PAGE_SIZE - 1) / PAGE_SIZE;
    size_t first_page = __builtin_wasm_memory_grow(0, pages);
    if (first_page == SIZE_MAX) return NULL;
    unused_start = first_page * PAGE_SIZE;
    unused_size = pages * PAGE_SIZE;
  }
  block = (void**)unused_start;
  unused_start += size;
  unused_size -= size;
  return block;
}

WEAK void* wasmtrail_memalign(size_t alignment, size_t size) {
  if (alignment < ALIGNMENT) alignment = ALIGNMENT;
  uint64_t needed = (uint64_t)size + alignment;
  unsigned order = 64 - __builtin_clzll(needed - 1);
  void* block = order < ORDERS ? take(order) : NULL;
  if (!block) return NULL;
  void* address = (void*)(((uintptr_t)block + alignment) & -alignment);
  *header_of(address) = (struct header){block, size, order};
  return address;
}

/* The engine does not count these bytes as uninitialised. */
WEAK void* wasmtrail_zeroed(size_t alignment, size_t size) {
  return wasmtrail_memalign(alignment, size);
}

/* For the harness's own use: the engine never makes this one fail. */
WEAK void* wasmtrail_buffer(size_t size) { return wasmtrail_memalign(ALIGNMENT, size); }

WEAK void wasmtrail_free(void* address) {
  if (!address) return;
  struct header header = *header_of(address);
  *header.block = free_blocks[header.order];
  free_blocks[header.order] = header.block;
}

WEAK size_t wasmtrail_malloc_usable_size(void* address) {
  return address ? header_of(address)->size : 0;
}

WEAK void* wasmtrail_realloc(void* address, size_t size) {
  void* moved = wasmtrail_memalign(ALIGNMENT, size);
  if (moved && address) {
    size_t old_size = header_of(address)->size;
    __builtin_memcpy(moved, address, size < old_size ? size : old_size);
    wasmtrail_free(address);
  }
  return moved;
}

/* The standard functions. */

static void* or_error(void* address, int error) {
  if (!address) errno = error;
  return address;
}

static int is_power_of_two(size_t number) { return __builtin_popcountl(number) == 1; }

/* SIZE_MAX, which is never granted, if the product overflows. */
static size_t product(size_t count, size_t size) {
  if (opaque((uint64_t)count * size > SIZE_MAX)) return SIZE_MAX;
  __asm__ volatile("" : "+r"(count)); /* A branch leaves a simpler size than a selection would. */
  return count * size;
}

WEAK void* malloc(size_t size) { return or_error(wasmtrail_memalign(ALIGNMENT, size), ENOMEM); }
WEAK void free(void* address) { wasmtrail_free(address); }
WEAK size_t malloc_usable_size(void* address) { return wasmtrail_malloc_usable_size(address); }

WEAK void* calloc(size_t count, size_t size) {
  return or_error(wasmtrail_zeroed(ALIGNMENT, product(count, size)), ENOMEM);
}

WEAK void* realloc(void* address, size_t size) {
  if (opaque((address != NULL) & (size == 0))) { /* As glibc does. */
    wasmtrail_free(address);
    return NULL;
  }
  return or_error(wasmtrail_realloc(address, size), ENOMEM);
}

WEAK void* aligned_alloc(size_t alignment, size_t size) {
  if (!is_power_of_two(alignment)) return or_error(NULL, EINVAL);
  return or_error(wasmtrail_memalign(alignment, size), ENOMEM);
}

WEAK int posix_memalign(void** result, size_t alignment, size_t size) {
  if (alignment < sizeof(void*) || !is_power_of_two(alignment)) return EINVAL;
  void* address = wasmtrail_memalign(alignment, size);
  if (!address) return ENOMEM;
  *result = address;
  return 0;
}

/* The other ways into libc's allocator, which must never hand out a block of its own. */

WEAK void* reallocarray(void* address, size_t count, size_t size) {
  return realloc(address, product(count, size));
}
WEAK void* memalign(size_t alignment, size_t size) { return aligned_alloc(alignment, size); }
WEAK void* valloc(size_t size) { return aligned_alloc(PAGE_SIZE, size); }
WEAK void* __libc_malloc(size_t size) { return malloc(size); }
WEAK void* __libc_calloc(size_t count, size_t size) { return calloc(count, size); }
WEAK void __libc_free(void* address) { free(address); }
