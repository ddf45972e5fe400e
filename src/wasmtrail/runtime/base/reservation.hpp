// A zeroed array that takes up memory only where it is written.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <new>

namespace wasmtrail {

template <class Element>
class Reservation {
 public:
  explicit Reservation(size_t count) : bytes_(count * sizeof(Element) + 1) {
    void* start = mmap(nullptr, bytes_, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_NOHUGEPAGE
    madvise(start, bytes_, MADV_NOHUGEPAGE);  // Or one written byte would cost megabytes.
#endif
    elements_ = static_cast<Element*>(start);
  }
  Reservation(const Reservation&) = delete;
  ~Reservation() { munmap(elements_, bytes_); }

  Element* get() const { return elements_; }
  Element& operator[](size_t index) const { return elements_[index]; }

 private:
  size_t bytes_;
  Element* elements_;
};

}  // namespace wasmtrail
