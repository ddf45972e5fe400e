// Bindings for the accesses of the interpreter and of host functions. Each may decide, and trap.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "access/access.hpp"
#include "bindings/bindings.hpp"
#include "execution/natives.hpp"
#include "objects/heap.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

struct Accesses {
  Exploration& exploration;

  Space& space(u32 id) const { return exploration.state.spaces.at(id); }
  Space& checked(u32 id, u64 address, u64 length, Use use) const {
    exploration.trap_if(number(1, address > mask(32) || length > mask(32)),
                        space(id).out_of_bounds);
    check_range(exploration, space(id), number(32, address), number(32, length), use);
    if (use == Use::WRITE) exploration.state.note_effect();
    return space(id);
  }
};

nb::object read(Accesses& a, u32 id, u64 address, u64 length) {
  const Space& space = a.checked(id, address, length, Use::READ);
  if (space.is_concrete(address, length) && !space.has_uninitialised(address, length))
    return nb::bytes(space.bytes() + address, length);
  nb::list values;
  for (u64 at = 0; at < length; ++at) values.append(space.read(address + at, 1));
  return std::move(values);
}

void write(Accesses& a, u32 id, u64 address, nb::bytes data) {
  a.checked(id, address, data.size(), Use::WRITE)
      .write(address, static_cast<const u8*>(data.data()), data.size());
}

void write_values(Accesses& a, u32 id, u64 address, const std::vector<Value>& bytes) {
  Space& space = a.checked(id, address, bytes.size(), Use::WRITE);
  for (const Value byte : bytes) space.write(address++, byte);
}

std::vector<Value> call_native(Accesses& a, const std::string& name, u32 memory,
                               std::vector<Value> slots, const Calls& calls) {
  std::vector<Place>& places = a.exploration.state.interpreted_calls;
  places.clear();
  for (const auto& [function, point] : calls) places.push_back({function, point});
  slots.emplace_back();
  natives().at(name)(a.exploration, a.space(memory), slots.data());
  return slots;
}

}  // namespace

void bind_accesses(nb::module_& module) {
  nb::enum_<HeapService>(module, "HeapService")
      .value("ALLOCATE", HeapService::ALLOCATE)
      .value("COLLECT", HeapService::COLLECT)
      .value("RECORD_CALLS", HeapService::RECORD_CALLS);

  nb::class_<Accesses>(module, "Accesses")
      .def(nb::init<Exploration&>(), nb::keep_alive<1, 2>())
      .def("load",
           [](Accesses& a, u32 id, Value address, u64 offset, u32 length) {
             return load(a.exploration, a.space(id), address, offset, length);
           })
      .def("store", [](Accesses& a, u32 id, Value address, u64 offset,
                       Value value) { store(a.exploration, a.space(id), address, offset, value); })
      .def("fill", [](Accesses& a, u32 id, Value address, Value byte,
                      Value length) { fill(a.exploration, a.space(id), address, byte, length); })
      .def("copy",
           [](Accesses& a, u32 id, Value address, u32 source, Value from, Value length) {
             copy(a.exploration, a.space(id), address, a.space(source), from, length);
           })
      .def("read", read)
      .def("write", write)
      .def("write", write_values)
      .def("write_inputs",
           [](Accesses& a, u32 id, u64 address, u32 first, u32 count) {
             write_values(a, id, address, input_bytes(a.exploration, first, count));
           })
      .def("serve_heap",
           [](Accesses& a, u32 headers, HeapService service, Value first, Value second) {
             return serve_heap(a.exploration, a.space(headers), service, first, second);
           })
      .def("call_native", call_native);
}

}  // namespace wasmtrail
