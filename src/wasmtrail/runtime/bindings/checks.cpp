// What the models of the checks set up, and what they read to describe a fault.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "checks/sanitizer.hpp"
#include "machine/entry_points.hpp"
#include "machine/natives.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

using Calls = std::vector<std::pair<u32, u32>>;

Calls as_pairs(const std::vector<Place>& places) {
  Calls calls;
  for (const Place place : places) calls.emplace_back(place.function, place.point);
  return calls;
}

void make_native(Machine& m, u32 id, const std::string& name, u32 memory) {
  Function& function = m.functions.at(id);
  function.native = natives().at(name);
  function.memory = &m.spaces.at(memory);
  function.entry = function.baseline = enter_native;
}

std::optional<std::vector<Value>> call_native(Machine& m, const std::string& name, u32 memory,
                                              std::vector<Value> slots, const Calls& calls) {
  m.interpreted_calls.clear();
  for (const auto& [function, point] : calls) m.interpreted_calls.push_back({function, point});
  slots.emplace_back();
  if (!natives().at(name)(m, m.spaces.at(memory), slots.data())) return {};
  return slots;
}

Sanitizer& add_sanitizer(Machine& m, u32 memory) {
  return *m.sanitizers.emplace_back(std::make_shared<Sanitizer>(m, m.spaces.at(memory)));
}

// The part of a range that lies in the memory.
u64 end_of(const Sanitizer& s, u64 address, u64 length) {
  return std::max(address, std::min(address + length, s.memory.size()));
}

void change_guards(Sanitizer& s, u64 address, u64 length, u8 kept, u8 added) {
  s.machine.note_effect();
  s.guards.change(address, end_of(s, address, length) - address, kept, added);
}

std::vector<std::tuple<u32, Value, bool>> blocks(Sanitizer& s) {
  std::vector<std::tuple<u32, Value, bool>> all;
  for (const Heap::Block block : s.heap.blocks()) {
    all.emplace_back(block.base, s.heap.size_of_block(block.base), block.is_freed);
  }
  return all;
}

std::pair<Calls, Calls> history(Sanitizer& s, u32 base) {
  const Heap::History& history = s.heap.histories[base];
  return {as_pairs(history.allocated_at), as_pairs(history.freed_at)};
}

}  // namespace

void bind_checks(nb::module_& module, nb::class_<Machine>& machine) {
  nb::class_<Sanitizer>(module, "Sanitizer")
      .def("change_guards", change_guards)
      .def("guard",
           [](Sanitizer& s, u64 address) {
             return address < s.memory.size() ? s.guards.at(address) : u8{0};
           })
      .def("accessible",
           [](Sanitizer& s, u64 address, u64 most) {
             return s.guards.find(address, end_of(s, address, most), guard::kStopsReading) -
                    address;
           })
      .def("configure_heap",
           [](Sanitizer& s, u64 failing_size, u32 spare, u32 spare_end, bool pads) {
             s.heap.options = {failing_size, spare, spare_end, pads, s.heap.options.may_fail};
           })
      .def("fail_allocation", [](Sanitizer& s, Value ordinal) { s.heap.fail_allocation(ordinal); })
      .def_prop_rw(
          "keeps_histories", [](Sanitizer& s) { return s.heap.keeps_histories; },
          [](Sanitizer& s, bool keeps) { s.heap.keeps_histories = keeps; })
      .def("blocks", blocks)
      .def("history", history);
  machine.def("add_sanitizer", add_sanitizer, nb::rv_policy::reference_internal)
      .def("make_native", make_native)
      .def("call_native", call_native);
}

}  // namespace wasmtrail
