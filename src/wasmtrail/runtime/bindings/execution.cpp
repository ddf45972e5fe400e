// What the compiler needs to link, install and run its code.
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "checks/repetition.hpp"
#include "machine/entry_points.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

using Address = std::uintptr_t;

Address address_of(const void* pointer) { return reinterpret_cast<Address>(pointer); }

nb::bytes as_bytes(const std::vector<u8>& flags) { return nb::bytes(flags.data(), flags.size()); }

u32 add_function(Machine& m, bool is_host, u32 slot_count) {
  const Code code = is_host ? yield_to_host : yield_to_compiler;
  const u32 id = u32(m.functions.size());
  m.functions.push_back({code, code, 1, id, 0, &m, nullptr, slot_count});
  return id;
}

void prepare(Machine& m, u32 id, u32 probes, u32 instructions, u32 stack_cost,
             bool reads_whole_words) {
  Function& function = m.functions.at(id);
  if (function.probes.empty()) function.probes.resize(probes);  // Branches point into it.
  function.instruction_count = instructions;
  // The call that is waiting for this function was made before its cost was known.
  if (m.stack.top && m.stack.top->function == &function) {
    m.stack.top->depth += stack_cost - function.stack_cost;
  }
  function.stack_cost = stack_cost;
  function.reads_whole_words = reads_whole_words;
}

void install(Machine& m, u32 id, Address code, u32 slot_count,
             const std::vector<std::pair<u32, u64>>& constants,
             const std::vector<u32>& local_widths, u32 checkpoints, i64 patience) {
  Function& function = m.functions.at(id);
  function.entry = function.baseline = reinterpret_cast<Code>(code);
  function.slot_count = slot_count;
  for (const auto& [width, bits] : constants) function.constant_pool.push_back(number(width, bits));
  function.constants = function.constant_pool.data();
  for (const u32 width : local_widths) function.fresh_locals.push_back(number(width, 0));
  function.patience = patience;
  function.checkpoints.assign(checkpoints, {nullptr, patience});
}

// Checkpoint zero is the function's entry. Null code means that it is not to be optimised.
void install_optimised(Machine& m, u32 id, u32 index, Address code) {
  Function& function = m.functions.at(id);
  function.checkpoints.at(index) = {reinterpret_cast<Code>(code), i64{1} << 62};
  if (code && index == 0) function.entry = reinterpret_cast<Code>(code);
}

// The first `count` slots of the top frame: a host function's arguments, or the entry's results.
std::vector<Value> slots(Machine& m, u32 count) {
  return {m.stack.top->slots(), m.stack.top->slots() + count};
}

std::vector<std::pair<u32, u32>> frames(Machine& m, size_t most) {
  std::vector<std::pair<u32, u32>> places;
  m.stack.for_each_frame([&](const Frame& frame) {
    places.emplace_back(frame.function->id, frame.point);
    return places.size() < most;
  });
  return places;
}

}  // namespace

void bind_execution(nb::module_& module, nb::class_<Machine>& machine) {
  module.def("entry_points", entry_points);
  module.def("arity", arity);
  machine.def("add_function", add_function)
      .def("prepare", prepare)
      .def("install", install)
      .def("install_optimised", install_optimised)
      .def("probes", [](Machine& m, u32 id) { return as_bytes(m.functions.at(id).probes); })
      .def("function_addresses",
           [](Machine& m, u32 id) {
             const Function& function = m.functions.at(id);
             return std::pair(address_of(&function), address_of(function.probes.data()));
           })
      .def("space_addresses",
           [](Machine& m, u32 id) {
             const Space& space = m.spaces.at(id);
             return std::tuple(address_of(&space), address_of(space.bytes()),
                               address_of(space.permits()), address_of(&space.size()));
           })
      .def("limit_addresses",
           [](Machine& m) { return std::pair(address_of(&m.fuel), address_of(&m.depth_limit)); })
      .def("draft_address", [](Machine& m) { return address_of(m.spills.draft()); })
      .def("indirect_callees",
           [](Machine& m, u32 id) { return m.functions.at(id).indirect_callees; })
      .def("departures", [](Machine& m, u32 id) { return m.functions.at(id).departures; })
      .def("call",
           [](Machine& m, u32 id, const std::vector<Value>& arguments) {
             m.call(m.functions.at(id), arguments);
           })
      .def("run", [](Machine& m,
                     i64 fuel) { return m.repetition ? m.repetition->run(fuel) : m.run(fuel); })
      .def("return_from_host", &Machine::return_from_host)
      .def("redirect",
           [](Machine& m, u32 id, const std::vector<Value>& arguments) {
             std::copy(arguments.begin(), arguments.end(), m.stack.top->slots());
             m.redirect(m.stack.top, m.functions.at(id));
           })
      .def("slots", slots)
      .def("frames", frames)
      .def_prop_ro("function", [](Machine& m) { return m.place().function; })
      .def_prop_ro("point", [](Machine& m) { return m.place().point; });
}

}  // namespace wasmtrail
