// Bindings for branches, and for solving them between runs.
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "bindings/packer.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

Branch solved_branch(std::shared_ptr<const Assignment> base, u32 depth, u64 digest) {
  Branch branch;
  if (depth) branch.route = Route{depth, digest};
  branch.base = std::move(base);
  branch.solved = true;
  return branch;
}

void make_branch(Branch* self, Assignment assignment, u32 depth, u64 digest) {
  new (self) Branch(
      solved_branch(std::make_shared<const Assignment>(std::move(assignment)), depth, digest));
}

Branch unpack(const nb::bytes& changes, u32 depth, u64 digest) {
  static const auto zeros = std::make_shared<const Assignment>();
  Branch branch = solved_branch(zeros, depth, digest);
  patch::read({changes.c_str(), changes.size()},
              [&](size_t ordinal, u64 bits) { branch.changes.emplace_back(ordinal, bits); });
  return branch;
}

void check_patch(const nb::bytes& changes) {
  patch::read({changes.c_str(), changes.size()}, [](size_t, u64) {});
}

Route route_of(const Branch& branch) {
  return branch.route.value_or(Route{depth_of(branch.path), digest_of(branch.path)});
}

// Solving moves the trace to the branch, so no run may be in progress.
struct BranchSolver {
  Exploration& exploration;

  Shortcuts& at(const Branch& branch) const {
    exploration.trace.move_to(branch.path->parent);
    return exploration.shortcuts;
  }
};

Answer try_shortcuts(BranchSolver& s, Branch& branch) {
  Shortcuts::Result result = s.at(branch).solve(branch.path->literal, *branch.base, kNoLimit);
  branch.postponed = false;
  if (result.answer == Answer::SATISFIABLE) {
    branch.changes = std::move(result.changes);
    branch.solved = true;
  }
  return result.answer;
}

bool adopt(BranchSolver& s, Branch& branch, const std::map<TermId, u64>& values) {
  Assignment assignment = branch.input();
  for (const auto& [variable, bits] : values)
    set_input(assignment, s.exploration.terms[variable], bits);
  if (!s.at(branch).accepts(branch.path->literal, assignment)) return false;
  branch.solve(assignment);
  return true;
}

// Gives the seed's input to the first branch whose whole path it follows, and returns that index.
std::optional<size_t> offer(BranchSolver& s, const std::vector<Branch*>& branches,
                            const Branch& seed) {
  Evaluator evaluator(s.exploration.terms);
  evaluator.use(*seed.base);
  for (size_t index = 0; index < branches.size(); ++index) {
    Branch& branch = *branches[index];
    const Decision* step = branch.path.get();
    while (step && evaluator.holds(step->literal)) step = step->parent.get();
    if (step || !branch.path) continue;
    // The input is shared, since a list of its differences could be twice its size.
    branch.base = seed.base;
    branch.changes = {};
    branch.solved = true;
    return index;
  }
  return {};
}

}  // namespace

void bind_branches(nb::module_& module) {
  nb::enum_<Answer>(module, "Answer")
      .value("UNKNOWN", Answer::UNKNOWN)
      .value("SATISFIABLE", Answer::SATISFIABLE)
      .value("UNSATISFIABLE", Answer::UNSATISFIABLE);

  nb::class_<Branch>(module, "Branch")
      .def("__init__", make_branch)
      .def_static("unpack", unpack)
      .def_ro("solved", &Branch::solved)
      .def_ro("postponed", &Branch::postponed)
      .def_ro("enumeration", &Branch::enumeration)
      .def_prop_ro("assignment", &Branch::input)
      .def_prop_ro("depth", [](const Branch& branch) { return route_of(branch).depth; })
      .def_prop_ro("digest", [](const Branch& branch) { return route_of(branch).digest; })
      .def_ro("counter", &Branch::counter)
      .def_prop_ro("place", [](const Branch& branch) {
        const Place place = branch.path ? branch.path->place : Place{};
        return std::pair(place.function, place.point);
      });

  nb::class_<Packer>(module, "Packer").def(nb::init<>()).def("pack", &Packer::pack);
  module.def("check_patch", check_patch);

  nb::class_<BranchSolver>(module, "BranchSolver")
      .def(nb::init<Exploration&>(), nb::keep_alive<1, 2>())
      .def("try_shortcuts", try_shortcuts)
      .def("constraints",
           [](BranchSolver& s, const Branch& branch) {
             return s.at(branch).constraints(branch.path->literal);
           })
      .def("adopt", adopt)
      .def("offer", offer)
      .def_prop_ro("queries", [](BranchSolver& s) { return s.exploration.queries; })
      .def_prop_ro("seconds",
                   [](BranchSolver& s) { return s.exploration.snapshots.solving_seconds; })
      .def("enable_shortcut",
           [](BranchSolver& s, const std::string& name, bool enabled) {
             for (auto& entry : s.exploration.shortcuts.layers) {
               if (entry.name == name) entry.enabled = enabled;
             }
           })
      .def("shortcut_answers", [](BranchSolver& s) {
        std::vector<std::pair<std::string, u64>> counts;
        for (const auto& entry : s.exploration.shortcuts.layers)
          counts.emplace_back(entry.name, entry.answered);
        return counts;
      });
}

}  // namespace wasmtrail
