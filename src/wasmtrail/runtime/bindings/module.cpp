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
  nb::class_<Machine> machine(module, "Machine");
  machine.def(nb::init<>());
  bind_state(machine);
  bind_merging(machine);
  bind_checks(module, machine);
  bind_search(module, machine);
  bind_dive(module);
  bind_objects(module, machine);
  bind_execution(module, machine);
  bind_fuzzing(module, machine);
}
