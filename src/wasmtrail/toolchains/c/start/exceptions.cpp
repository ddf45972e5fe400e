// Reports an exception that nothing catches. The linker puts the `__wrap_` functions in between.
#include <cxxabi.h>
#include <unwind.h>
#include <wasmtrail.h>

#include <cstdlib>
#include <exception>
#include <typeinfo>

#include "private_typeinfo.h"

extern "C" {

WASMTRAIL_IMPORT("uncaught")
[[noreturn]] void wasmtrail_uncaught(const char* mangled_type, const char* what);

WASMTRAIL_IMPORT("unsupported") [[noreturn]] void wasmtrail_unsupported(const char* why);

int __real___main_void();
int __wrap___main_void() try { return __real___main_void(); } catch (...) {
  std::terminate();
}
void __real___wasm_call_ctors();
void __wrap___wasm_call_ctors() noexcept { __real___wasm_call_ctors(); }

// The exceptions in flight, newest first.
static _Unwind_Exception* in_flight;

// With these, the checks of local variables follow the unwinding. See `sanitizer.c`.
[[gnu::weak]] void wasmtrail_throwing();
[[gnu::weak]] void wasmtrail_caught();

_Unwind_Reason_Code __real__Unwind_RaiseException(_Unwind_Exception*);
_Unwind_Reason_Code __wrap__Unwind_RaiseException(_Unwind_Exception* exception) {
  exception->private_1 = reinterpret_cast<uintptr_t>(in_flight);
  in_flight = exception;
  if (wasmtrail_throwing) wasmtrail_throwing();
  return __real__Unwind_RaiseException(exception);
}

void* __real___cxa_begin_catch(void*) noexcept;
void* __wrap___cxa_begin_catch(void* exception) noexcept {
  in_flight = reinterpret_cast<_Unwind_Exception*>(static_cast<_Unwind_Exception*>(exception)->private_1);
  if (wasmtrail_caught) wasmtrail_caught();
  return __real___cxa_begin_catch(exception);
}

// std::terminate. At `noexcept`, the compiler calls it for whatever arrives, and catches nothing.
extern int wasmtrail_is_jumping;
[[noreturn]] void __real__ZSt9terminatev();
[[noreturn]] void __wrap__ZSt9terminatev() {
  if (wasmtrail_is_jumping) wasmtrail_unsupported("longjmp cannot leave a noexcept function");
  if (in_flight) __wrap___cxa_begin_catch(in_flight);
  __real__ZSt9terminatev();
}

// The default handler of std::terminate. It must not throw, since the engine goes by the exception
// that was caught last.
[[noreturn]] void wasmtrail_terminate() {
  using abi::__shim_type_info;
  const auto* type = static_cast<__shim_type_info*>(abi::__cxa_current_exception_type());
  if (!type) abort();
  void* object = abi::__cxa_current_primary_exception();
  const auto& standard = static_cast<const __shim_type_info&>(typeid(std::exception));
  const bool has_what = standard.can_catch(type, object);
  wasmtrail_uncaught(type->name(), has_what ? static_cast<std::exception*>(object)->what() : "");
}

[[gnu::constructor(101)]] static void wasmtrail_set_terminate() {
  std::set_terminate(wasmtrail_terminate);
}
}
