/* A mapping is a heap block of whole pages, which holds zeros or a copy of the file. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../support/support.h"

static struct mapping {
  void* address;
  size_t size;
  int protection;
  struct mapping* next;
}* mappings;

static size_t in_pages(size_t size) { return (size + PAGESIZE - 1) & -PAGESIZE; }
static void* failed(int error) { return errno = error, MAP_FAILED; }

static struct mapping** find(void* address, size_t size) {
  struct mapping** link = &mappings;
  while (*link && ((*link)->address != address || (*link)->size != in_pages(size)))
    link = &(*link)->next;
  return link;
}

WEAK void* mmap(void* hint, size_t size, int protection, int flags, int file, off_t offset) {
  if (!size || !(flags & MAP_TYPE) || offset < 0 || offset % 4096) return failed(EINVAL);
  if (flags & MAP_FIXED) wasmtrail_unsupported("mmap at a fixed address is not modelled");
  if (protection == PROT_NONE || protection & PROT_EXEC)
    wasmtrail_unsupported("mmap of inaccessible or executable pages is not modelled");
  if (flags & MAP_SHARED && protection & PROT_WRITE && !(flags & MAP_ANONYMOUS))
    wasmtrail_unsupported("mmap that writes through to a file is not modelled");

  struct mapping* mapping = malloc(sizeof *mapping);
  char* pages = mapping && in_pages(size) ? aligned_alloc(PAGESIZE, in_pages(size)) : NULL;
  int error = pages ? 0 : ENOMEM;
  if (pages) memset(pages, 0, in_pages(size));
  for (size_t done = 0; !error && !(flags & MAP_ANONYMOUS) && done < in_pages(size);) {
    ssize_t count = pread(file, pages + done, in_pages(size) - done, offset + done);
    if (count < 0) error = errno == ESPIPE ? ENODEV : errno;
    if (count <= 0) break;
    done += count;
  }
  if (error) {
    free(pages);
    free(mapping);
    return failed(error);
  }
  *mapping = (struct mapping){pages, in_pages(size), protection, mappings};
  mappings = mapping;
  return pages;
}

WEAK int munmap(void* address, size_t size) {
  if (!size || (size_t)address % 4096) return errno = EINVAL, -1;
  struct mapping **link = find(address, size), *mapping = *link;
  if (!mapping) wasmtrail_unsupported("munmap of anything but one whole mapping is not modelled");
  *link = mapping->next;
  free(mapping);
  free(address);
  return 0;
}

WEAK int mprotect(void* address, size_t size, int protection) {
  struct mapping* mapping = *find(address, size);
  if (!mapping || mapping->protection != protection)
    wasmtrail_unsupported("mprotect that changes a protection is not modelled");
  return 0;
}

WEAK int madvise(void* address, size_t size, int advice) {
  if (advice == MADV_DONTNEED || advice == MADV_FREE || advice == MADV_REMOVE)
    wasmtrail_unsupported("madvise that discards pages is not modelled");
  return 0;
}
WEAK int posix_madvise(void* address, size_t size, int advice) { return 0; }
WEAK int mlock(const void* address, size_t size) { return 0; }
WEAK int munlock(const void* address, size_t size) { return 0; }
