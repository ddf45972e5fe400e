#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <map>
#include <utility>

#include "bindings/bindings.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

void add_diamond(Machine& m, u32 function, u32 branch, u32 then, u32 otherwise, u32 join,
                 bool has_dead_end, std::vector<u32> live_slots) {
  m.merger.add_diamond({function, branch},
                       {then, otherwise, join, has_dead_end, std::move(live_slots)});
}

// The places at which the current path left another side open at least this often, with counts.
auto repeated_forks(Machine& m, u32 least) {
  std::map<std::pair<u32, u32>, u32> counts;
  for (u32 depth = 1; depth <= m.trace.depth(); ++depth) {
    const Decision& step = *m.trace.at(depth);
    if (!step.implied) ++counts[{step.place.function, step.place.point}];
  }
  std::vector<std::tuple<u32, u32, u32>> found;
  for (const auto& [place, count] : counts) {
    if (count >= least) found.emplace_back(count, place.first, place.second);
  }
  return found;
}

}  // namespace

void bind_merging(nb::class_<Machine>& machine) {
  machine.def("add_diamond", add_diamond)
      .def("repeated_forks", repeated_forks)
      .def_prop_rw(
          "merges_everywhere", [](Machine& m) { return m.merger.merges_everywhere; },
          [](Machine& m, bool merges) { m.merger.merges_everywhere = merges; })
      .def("take_merged", [](Machine& m) { return std::exchange(m.merger.merged, 0); });
}

}  // namespace wasmtrail
