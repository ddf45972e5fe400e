// Bindings for the dive.
#include "search/dive.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

using Pairs = std::vector<std::pair<u32, u32>>;

std::vector<Dive::Field> fields_of(const Pairs& pairs) {
  std::vector<Dive::Field> fields;
  for (const auto& [width, size] : pairs) fields.push_back({width, size});
  return fields;
}

}  // namespace

void bind_dive(nb::module_& module) {
  nb::class_<Dive>(module, "Dive")
      .def(nb::init<Executor&>(), nb::keep_alive<1, 2>())
      .def("note_end", &Dive::note_end)
      .def("keep_rows",
           [](Dive& dive, const Pairs& inputs, const Pairs& results) {
             dive.keep_rows(fields_of(inputs), fields_of(results));
           })
      .def_rw("discoveries_seen", &Dive::discoveries_seen)
      .def_rw("probes_seen", &Dive::probes_seen)
      .def("may_take", &Dive::may_take)
      .def("run",
           [](Dive& dive, std::vector<Branch> waiting, u64 runs, u32 depth, bool takes_novel,
              i64 fuel, u64 instructions, u64 queries) {
             dive.run(std::move(waiting), {runs, depth, fuel, instructions, queries, takes_novel});
           })
      .def_ro("paths", &Dive::paths)
      .def_ro("rejected", &Dive::rejected)
      .def_prop_ro("rows", [](Dive& dive) { return nb::bytes(dive.rows.data(), dive.rows.size()); })
      .def("take_left", [](Dive& dive) { return std::exchange(dive.left, {}); })
      .def("take_unfinished", [](Dive& dive) { return std::exchange(dive.unfinished, {}); })
      .def_prop_ro("before", [](Dive& dive) {
        return std::pair(dive.instructions_before, dive.queries_before);
      });
}

}  // namespace wasmtrail
