// Bindings for the program's state, and for the progress of a run.
#include <nanobind/stl/function.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

u32 add_space(State& s, u64 size, u64 capacity, Trap out_of_bounds) {
  s.add_space(size, capacity, out_of_bounds).may_hold_terms = true;
  return u32(s.spaces.size() - 1);
}

void resize(State& s, u32 id, u64 size) {
  Space& space = s.spaces.at(id);
  if (size > space.capacity) throw nb::value_error("a space cannot grow past its capacity");
  s.note_effect();
  space.resize(size);
}

// The first `count` slots of the top frame: a host function's arguments, or the entry's results.
std::vector<Value> slots(State& s, u32 count) {
  return {s.stack.top->slots(), s.stack.top->slots() + count};
}

nb::object host(State& s) {
  return s.scalars.host ? *static_cast<nb::object*>(s.scalars.host.get()) : nb::none();
}

void set_host(State& s, nb::object remembered) {
  s.note_effect();
  s.scalars.host = std::make_shared<nb::object>(std::move(remembered));
}

}  // namespace

Calls as_pairs(const std::vector<Place>& places) {
  Calls calls;
  for (const Place place : places) calls.emplace_back(place.function, place.point);
  return calls;
}

void bind_state(nb::module_& module) {
  nb::class_<State>(module, "State")
      .def(nb::init<>())
      .def_ro("terms", &State::terms)
      .def("add_space", add_space)
      .def("size", [](State& s, u32 id) { return s.spaces.at(id).size(); })
      .def("resize", resize)
      .def_prop_rw("host", host, set_host)
      .def_prop_ro("input_count", [](State& s) { return s.scalars.input_count; })
      .def("set_inputs_aside",
           [](State& s, u32 count) {
             s.note_effect();
             s.scalars.input_count += count;
           })
      .def("slots", slots)
      .def("frames",
           [](State& s, size_t most) { return s.stack.top ? as_pairs(s.calls(most)) : Calls(); })
      .def("locate",
           [](State& s, u32 function, u32 point) { s.interpreted_place = {function, point}; })
      .def_prop_ro("function", [](State& s) { return s.place().function; })
      .def_prop_ro("point", [](State& s) { return s.place().point; })
      .def("probes",
           [](State& s, u32 id) {
             const std::vector<u8>& probes = s.functions.at(id).probes;
             return nb::bytes(probes.data(), probes.size());
           })
      .def("probes_set", &State::probes_set)
      .def_prop_ro("saved_bytes", [](State& s) { return s.ledger->bytes; });

  nb::class_<Run>(module, "Run")
      .def(nb::init<>())
      .def_ro("stop", &Run::stop)
      .def_ro("trap", &Run::trap)
      .def_ro("instructions", &Run::instructions)
      .def_prop_ro("fault_is_wild", [](Run& run) { return run.fault.is_wild; })
      .def_rw("most_call_depth", &Run::most_call_depth)
      .def_rw("interrupts", &Run::interrupts, nb::for_setter(nb::arg().none()));
}

}  // namespace wasmtrail
