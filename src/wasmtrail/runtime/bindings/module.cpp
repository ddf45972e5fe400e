// The Python module `_native`, put together from the other files of this folder.
#include "bindings/bindings.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace nb = nanobind;
using namespace wasmtrail;

NB_MODULE(_native, module) {
  // Objects that are alive at exit are not worth a warning on the user's terminal.
  nb::set_leak_warnings(false);

  nb::enum_<Trap> traps(module, "Trap");
#define X(name) traps.value(#name, Trap::name);
  WASMTRAIL_TRAPS(X)
#undef X

  nb::enum_<Stop> stops(module, "Stop");
#define X(name) stops.value(#name, Stop::name);
  WASMTRAIL_STOPS(X)
#undef X

  nb::exception<Halt>(module, "Halt");
  module.attr("MOST_CALL_DEPTH") = kMostCallDepth;

  module.def("release_free_memory", [] {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
  });

  bind_terms(module);
  bind_state(module);
  bind_branches(module);
  bind_exploration(module);
  bind_accesses(module);
  bind_checks(module);
  bind_execution(module);
  bind_dive(module);
  bind_fuzzing(module);
}
