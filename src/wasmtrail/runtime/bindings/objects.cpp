// The heap of objects, and the frames that catch exceptions.
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "objects/heap.hpp"

namespace nb = nanobind;

namespace wasmtrail {

void bind_objects(nb::module_& module, nb::class_<Machine>& machine) {
  nb::enum_<HeapService>(module, "HeapService")
      .value("ALLOCATE", HeapService::ALLOCATE)
      .value("COLLECT", HeapService::COLLECT)
      .value("RECORD_CALLS", HeapService::RECORD_CALLS);
  machine
      .def("serve_heap",
           [](Machine& m, u32 headers, HeapService service, Value first, Value second) {
             return serve_heap(m, m.spaces.at(headers), service, first, second);
           })
      .def("install_handlers", [](Machine& m, u32 id, std::vector<u32> points) {
        m.functions.at(id).catching_points = std::move(points);
      });
}

}  // namespace wasmtrail
