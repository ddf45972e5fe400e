// Bindings for the sanitizer: what the checks set up, and what they read to describe a fault.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/set.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "checks/sanitizer.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

Sanitizer& add_sanitizer(Exploration& exploration, u32 id) {
  Space& memory = exploration.state.spaces.at(id);
  memory.guarded = std::make_shared<Sanitizer>(exploration, memory);
  return Sanitizer::of(memory);
}

// The end of the part of a range that lies in the memory.
u64 end_of(const Sanitizer& s, u64 address, u64 length) {
  return std::max(address, std::min(address + length, s.memory.size()));
}

void change_guards(Sanitizer& s, u64 address, u64 length, u8 kept, u8 added) {
  s.exploration.state.note_effect();
  s.guards.change(address, end_of(s, address, length) - address, kept, added);
}

std::vector<std::tuple<u32, Value, bool, u32, u32>> blocks(Sanitizer& s) {
  std::vector<std::tuple<u32, Value, bool, u32, u32>> all;
  for (const Heap::Block block : s.heap.blocks()) {
    all.emplace_back(block.base, s.heap.size_of_block(block.base), block.is_freed,
                     block.allocated_at, block.freed_at);
  }
  return all;
}

// Writes as many of `bytes` as a block may hold. False unless `size` is the block's own size term.
bool fill_block(Sanitizer& s, u32 base, Value size, const std::vector<Value>& bytes) {
  const std::optional<Heap::Block> block = s.heap.block_near(base);
  if (!block || block->base != base || s.heap.size_of_block(base).term != size.term) return false;
  s.exploration.state.note_effect();
  const u32 count = std::min(block->extent, u32(bytes.size()));
  for (u32 at = 0; at < count; ++at) s.memory.write(base + at, bytes[at]);
  return true;
}

std::vector<std::tuple<u32, Value, u32>> arrays(Sanitizer& s) {
  std::vector<std::tuple<u32, Value, u32>> all;
  for (const auto& [base, size, made_at] : s.locals.arrays) all.emplace_back(base, size, made_at);
  return all;
}

// Reads bytes regardless of their guards. A byte that holds a term gives a stale value.
nb::bytes raw_bytes(Sanitizer& s, u64 address, u64 length) {
  const u64 end = end_of(s, address, length);
  return nb::bytes(s.memory.bytes() + std::min(address, s.memory.size()), end - address);
}

void track_writes(Sanitizer& s) {
  s.guards.tracks_writes = true;
  if (!s.exploration.uninitialised) s.exploration.uninitialised.emplace(s.exploration);
}

}  // namespace

void bind_checks(nb::module_& module) {
  nb::class_<Sanitizer>(module, "Sanitizer")
      .def("change_guards", change_guards)
      .def("guard",
           [](Sanitizer& s, u64 address) {
             return address < s.memory.size() ? s.guards.at(address) : u8{0};
           })
      .def("accessible",
           [](Sanitizer& s, u64 address, u64 most) {
             return s.end_of_usable(address, end_of(s, address, most)) - address;
           })
      .def("configure_heap",
           [](Sanitizer& s, u64 failing_size, u32 spare, u32 spare_end, bool pads) {
             s.heap.options = {failing_size, spare, spare_end, pads, s.heap.options.may_fail};
           })
      .def("guard_below_stack",
           [](Sanitizer& s, u32 end, u32 globals, u32 address) {
             s.guard_below_stack(end, s.exploration.state.spaces.at(globals), address);
           })
      .def("track_writes", track_writes)
      .def_prop_ro("tracks_writes", [](Sanitizer& s) { return s.guards.tracks_writes; })
      .def("mismatch",
           [](Sanitizer& s) {
             const auto [made, released, size] = s.heap.mismatch;
             return std::tuple(u32(made.family), made.alignment(), u32(released.family),
                               released.alignment(), size);
           })
      .def("use", [](Sanitizer& s, Value value) { s.exploration.use(value); })
      .def("keep_calls",
           [](Sanitizer& s, u32 depth) {
             s.call_stacks.depth = std::max(s.call_stacks.depth, depth);
           })
      .def_prop_ro("calls_kept", [](Sanitizer& s) { return s.call_stacks.depth; })
      .def("keep_arrays", [](Sanitizer& s) { s.locals.keeps_arrays = true; })
      .def("calls", [](Sanitizer& s, u32 number) { return as_pairs(s.call_stacks[number]); })
      .def("raw_bytes", raw_bytes)
      .def("blocks", blocks)
      .def("fill_block", fill_block)
      .def("fill_block_with_inputs",
           [](Sanitizer& s, u32 base, Value size, u32 first, u32 count) {
             return fill_block(s, base, size, input_bytes(s.exploration, first, count));
           })
      .def("arrays", arrays)
      .def_ro("leaks", &Sanitizer::leaks)
      .def_ro("global_descriptions", &Sanitizer::global_descriptions);
  module.def("add_sanitizer", add_sanitizer, nb::rv_policy::reference, nb::keep_alive<0, 1>());
}

}  // namespace wasmtrail
