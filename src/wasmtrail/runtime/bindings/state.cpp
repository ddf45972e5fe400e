// What the interpreter and host functions do to a running machine.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "memory/access.hpp"
#include "memory/candidates.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

u32 add_space(Machine& m, u64 size, u64 capacity, Trap out_of_bounds) {
  m.spaces.emplace_back(m.terms, m.journal, size, capacity, out_of_bounds).may_hold_terms = true;
  return u32(m.spaces.size() - 1);
}

Space& checked(Machine& m, u32 id, u64 address, u64 length, Use use) {
  Space& space = m.spaces.at(id);
  m.trap_if(number(1, address > mask(32) || length > mask(32)), space.out_of_bounds);
  check_range(m, space, number(32, address), number(32, length), use);
  return space;
}

nb::object read(Machine& m, u32 id, u64 address, u64 length) {
  const Space& space = checked(m, id, address, length, Use::READ);
  if (space.is_concrete(address, length) && !space.has_unwritten(address, length))
    return nb::bytes(space.bytes() + address, length);
  nb::list values;
  for (u64 at = 0; at < length; ++at) values.append(space.read(address + at, 1));
  return std::move(values);
}

void write(Machine& m, u32 id, u64 address, nb::bytes data) {
  Space& space = checked(m, id, address, data.size(), Use::WRITE);
  m.note_effect();
  space.write(address, static_cast<const u8*>(data.data()), data.size());
}

void write_values(Machine& m, u32 id, u64 address, const std::vector<Value>& bytes) {
  Space& space = checked(m, id, address, bytes.size(), Use::WRITE);
  m.note_effect();
  for (const Value byte : bytes) space.write(address++, byte);
}

void resize(Machine& m, u32 id, u64 size) {
  Space& space = m.spaces.at(id);
  if (size > space.capacity) throw nb::value_error("a space cannot grow past its capacity");
  m.note_effect();
  space.resize(size);
}

u8* probes_of(Machine& m, u32 probe) { return &m.functions[m.place().function].probes.at(probe); }

bool branch(Machine& m, Value condition, u32 probe) {
  u8* probes = probes_of(m, probe);
  const bool holds = m.decide(condition, {probes, probes + 1});
  probes[!holds] = 1;
  return holds;
}

u32 choose_arm(Machine& m, Value index, u32 probe, const std::vector<u32>& table) {
  u8* probes = probes_of(m, probe);
  const u32 arm = m.choose_arm(index, table.data(), u32(table.size()), probes);
  probes[arm] = 1;
  return arm;
}

std::pair<u64, u64> bounds(Machine& m, Value value) {
  const Interval range = m.trace.ranges().of(m.terms.term_of(m.terms.without_bounds(value)));
  return {range.least(), range.greatest()};
}

// The address of the access that trapped, and the base of its block if the pointer had one.
std::pair<u64, i64> fault(Machine& m) {
  const Node pointer = m.terms[m.fault.address.term];
  return {m.evaluator.bits(m.fault.address) + m.fault.offset,
          pointer.op == Op::POINTER ? i64(m.terms[pointer.b].payload) : -1};
}

}  // namespace

std::vector<Value> input_bytes(Machine& m, u32 first, u32 count) {
  std::vector<Value> bytes(count);
  for (u32 ordinal = first; ordinal < first + count; ++ordinal) {
    bytes[ordinal - first] = m.forks
                                 ? m.terms.value_of(m.terms.variable(ordinal, 8))
                                 : number(8, ordinal < m.model().size() ? m.model()[ordinal] : 0);
  }
  return bytes;
}

void bind_state(nb::class_<Machine>& machine) {
  machine.def_ro("terms", &Machine::terms)
      .def("add_space", add_space)
      .def("size", [](Machine& m, u32 id) { return m.spaces.at(id).size(); })
      .def("resize", resize)
      .def("load", [](Machine& m, u32 id, Value address, u64 offset,
                      u32 length) { return load(m, m.spaces.at(id), address, offset, length); })
      .def("store", [](Machine& m, u32 id, Value address, u64 offset,
                       Value value) { store(m, m.spaces.at(id), address, offset, value); })
      .def("fill", [](Machine& m, u32 id, Value address, Value byte,
                      Value length) { fill(m, m.spaces.at(id), address, byte, length); })
      .def("copy",
           [](Machine& m, u32 id, Value address, u32 source, Value from, Value length) {
             copy(m, m.spaces.at(id), address, m.spaces.at(source), from, length);
           })
      .def("read", read)
      .def("write", write)
      .def("write", write_values)
      .def("decide", [](Machine& m, Value condition) { return m.decide(condition); })
      .def("branch", branch)
      .def("choose_arm", choose_arm)
      .def("trap_if", &Machine::trap_if)
      .def("pick", [](Machine& m, Value value) { return pick(m, value); })
      .def("peek", [](Machine& m, Value value) { return m.evaluator.bits(value); })
      .def("bounds", bounds)
      .def("new_input", &Machine::new_input)
      .def("set_inputs_aside",
           [](Machine& m, u32 count) {
             m.note_effect();
             m.input_count += count;
           })
      .def("input_bytes", input_bytes)
      .def("write_inputs",
           [](Machine& m, u32 id, u64 address, u32 first, u32 count) {
             write_values(m, id, address, input_bytes(m, first, count));
           })
      .def("forbid_snapshots", &Machine::forbid_snapshots)
      .def("locate",
           [](Machine& m, u32 function, u32 point) { m.interpreted_place = {function, point}; })
      .def("enter",
           [](Machine& m, u32 probe, u64 instructions) {
             *probes_of(m, probe) = 1;
             m.instructions += instructions;
           })
      .def("fault", fault)
      .def_ro("stop", &Machine::stop)
      .def_ro("trap", &Machine::trap)
      .def_prop_rw(
          "host",
          [](Machine& m) { return m.host ? *static_cast<nb::object*>(m.host.get()) : nb::none(); },
          [](Machine& m, nb::object remembered) {
            m.note_effect();
            m.host = std::make_shared<nb::object>(std::move(remembered));
          });
}

}  // namespace wasmtrail
