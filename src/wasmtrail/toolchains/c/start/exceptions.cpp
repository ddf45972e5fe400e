// Exceptions cannot be unwound. In a program without `try`, throwing one is a finding. With
// MAY_CATCH, the throw stays a call to an unknown import, which leaves the path unexplored.
#include <wasmtrail.h>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <version>

#if __has_include(<__verbose_abort>)
#include <__verbose_abort>
#endif

extern "C" {

[[gnu::weak]] void* __cxa_allocate_exception(size_t size) noexcept { return malloc(size); }
[[gnu::weak]] void __cxa_free_exception(void* exception) noexcept { free(exception); }

#ifdef MAY_CATCH
[[noreturn]] void __cxa_throw(void* exception, void* type, void* (*destroy)(void*));
#else
[[noreturn]] void __cxa_throw(void*, void*, void* (*)(void*)) {
  wasmtrail_fail("uncaught C++ exception");
}
#endif
}

#if __has_include(<__verbose_abort>)
// The compiled part of libc++ calls this wherever it would throw.
[[gnu::weak]] void std::__libcpp_verbose_abort(const char* format, ...) noexcept(
    noexcept(std::__libcpp_verbose_abort(""))) {
#ifdef MAY_CATCH
  __cxa_throw(nullptr, nullptr, nullptr);
#else
  static char message[256];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  wasmtrail_fail(message);
#endif
}
#endif
