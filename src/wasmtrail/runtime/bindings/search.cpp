// What the explorer does between runs.
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "bindings/packer.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

Branch solved_branch(std::shared_ptr<const Model> base, u32 depth, u64 digest) {
  Branch branch;
  if (depth) branch.route = Route{depth, digest};
  branch.base = std::move(base);
  branch.solved = true;
  return branch;
}

void make_branch(Branch* self, Model model, u32 depth, u64 digest) {
  new (self) Branch(solved_branch(std::make_shared<const Model>(std::move(model)), depth, digest));
}

Branch unpack(const nb::bytes& changes, u32 depth, u64 digest) {
  static const auto zeros = std::make_shared<const Model>();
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

bool adopt(Machine& m, Branch& branch, const std::map<TermId, u64>& assignment) {
  Model model = branch.input();
  for (const auto& [variable, bits] : assignment) set_input(model, m.terms[variable], bits);
  return m.adopt(branch, std::move(model));
}

// The index of the first branch whose whole path the seed's input follows. That becomes its input.
std::optional<size_t> offer(Machine& m, const std::vector<Branch*>& branches, const Branch& seed) {
  Evaluator evaluator(m.terms);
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

// The decisions of the current path: condition, function, point, implied, resumed.
auto decisions(Machine& m) {
  std::vector<std::tuple<TermId, u32, u32, bool, bool>> all;
  for (u32 depth = 1; depth <= m.trace.depth(); ++depth) {
    const Decision& step = *m.trace.at(depth);
    all.emplace_back(m.terms.term_of(step.literal), step.place.function, step.place.point,
                     step.implied, step.resumed);
  }
  return all;
}

// A branch whose path is only its last decision. An input for it is a guess that proves nothing.
Branch last_decision_alone(Machine& m, const Branch& branch) {
  Branch alone;
  alone.path = extend(m.terms, nullptr, branch.path->literal, branch.path->place);
  alone.base = branch.base;
  alone.postponed = true;
  return alone;
}

// The other sides of the run's last decisions in the program's own code, the very last first.
std::vector<Branch> last_turns(Machine& m, u32 below, size_t most) {
  std::vector<Branch> turns;
  const auto model = std::make_shared<const Model>(m.model());
  for (u32 depth = m.trace.depth(); depth > below && turns.size() < most; --depth) {
    const Decision& taken = *m.trace.at(depth);
    if (taken.implied || m.novelty->is_library(taken.counter)) continue;
    Branch& turn = turns.emplace_back();
    turn.path = extend(m.terms, taken.parent, !taken.literal, taken.place);
    turn.base = model;
    turn.postponed = true;
  }
  return turns;
}

// The program is exiting. If the function of its last decision is still in progress, that is why.
void note_exit(Machine& m) {
  const Path& last = m.trace.path();
  if (!last || !m.novelty) return;
  const std::vector<Place> calls = m.calls();
  const auto is_there = [&](Place call) { return call.function == last->place.function; };
  if (std::any_of(calls.begin(), calls.end(), is_there)) {
    m.novelty->note_sequel(last->counter, true);
  }
}

Model inputs(Machine& m) {
  Model model = m.model();
  model.resize(m.input_count);
  return model;
}

}  // namespace

void bind_search(nb::module_& module, nb::class_<Machine>& machine) {
  nb::enum_<Answer>(module, "Answer")
      .value("UNKNOWN", Answer::UNKNOWN)
      .value("SATISFIABLE", Answer::SATISFIABLE)
      .value("UNSATISFIABLE", Answer::UNSATISFIABLE);
  nb::enum_<SnapshotMode>(module, "SnapshotMode")
      .value("AUTO", SnapshotMode::AUTO)
      .value("ALWAYS", SnapshotMode::ALWAYS)
      .value("NEVER", SnapshotMode::NEVER);

  nb::class_<Branch>(module, "Branch")
      .def("__init__", make_branch)
      .def_static("unpack", unpack)
      .def_ro("solved", &Branch::solved)
      .def_ro("postponed", &Branch::postponed)
      .def_ro("enumeration", &Branch::enumeration)
      .def_prop_ro("model", &Branch::input)
      .def_prop_ro("depth", [](const Branch& branch) { return route_of(branch).depth; })
      .def_prop_ro("digest", [](const Branch& branch) { return route_of(branch).digest; })
      .def_ro("counter", &Branch::counter)
      .def_prop_ro("place", [](const Branch& branch) {
        const Place place = branch.path ? branch.path->place : Place{};
        return std::pair(place.function, place.point);
      });

  nb::class_<Packer>(module, "Packer").def(nb::init<>()).def("pack", &Packer::pack);
  module.def("check_patch", check_patch);

  machine.def("set_origin", &Machine::set_origin)
      .def("start", &Machine::start)
      .def("suspend", &Machine::suspend)
      .def("take_branches", [](Machine& m) { return std::exchange(m.branches, {}); })
      .def("try_shortcuts", &Machine::try_shortcuts)
      .def("constraints", &Machine::constraints)
      .def("adopt", adopt)
      .def("offer", offer)
      .def("decisions", decisions)
      .def("inputs", inputs)
      .def("note_verdict", [](Machine& m, bool feasible) { m.snapshots.note_verdict(feasible); })
      .def("configure_snapshots",
           [](Machine& m, SnapshotMode mode, size_t budget) {
             m.snapshots.mode = mode;
             m.snapshots.budget = budget;
             m.snapshots.evict_down_to(budget);
           })
      .def("enable_shortcut",
           [](Machine& m, const std::string& name, bool enabled) {
             for (auto& entry : m.shortcuts.layers) {
               if (entry.name == name) entry.enabled = enabled;
             }
           })
      .def("shortcut_answers",
           [](Machine& m) {
             std::vector<std::pair<std::string, u64>> counts;
             for (const auto& entry : m.shortcuts.layers)
               counts.emplace_back(entry.name, entry.answered);
             return counts;
           })
      .def_rw("interrupts", &Machine::interrupts, nb::for_setter(nb::arg().none()))
      .def_rw("most_call_depth", &Machine::most_call_depth)
      .def_rw("forks", &Machine::forks)
      .def_rw("scouts", &Machine::scouts)
      .def_ro("input_count", &Machine::input_count)
      .def("probes_set", &Machine::probes_set)
      .def("last_decision_alone", last_decision_alone)
      .def("last_turns", last_turns)
      .def("note_exit", note_exit)
      .def_rw("paused_seconds", &Machine::paused_seconds)
      .def_ro("solve_seconds", &Machine::solve_seconds)
      .def_ro("instructions", &Machine::instructions)
      .def_prop_ro("new_instructions",
                   [](Machine& m) { return m.instructions - m.repeated_instructions; })
      .def_prop_ro("new_symbolic_steps",
                   [](Machine& m) { return m.symbolic_steps - m.repeated_symbolic_steps; })
      .def_ro("queries", &Machine::queries)
      .def_prop_ro("branches_waiting", [](Machine& m) { return m.branches.size(); })
      .def_prop_ro("has_arrived", &Machine::has_arrived)
      .def_prop_ro("depth", [](Machine& m) { return m.trace.depth(); })
      .def_prop_ro("digest", [](Machine& m) { return digest_of(m.trace.path()); })
      .def_prop_ro("snapshots_taken", [](Machine& m) { return m.snapshots.taken; })
      .def_prop_ro("snapshots_evicted", [](Machine& m) { return m.snapshots.evicted; })
      .def_prop_ro("snapshot_bytes", [](Machine& m) { return m.snapshots.ledger->bytes; });
}

}  // namespace wasmtrail
