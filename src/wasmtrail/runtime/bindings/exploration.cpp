// Bindings for the exploration, its snapshots and its merger.
#include <nanobind/stl/function.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "access/candidates.hpp"
#include "bindings/bindings.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

// The interpreter's coverage goes into the same probes as that of generated code.
u8* probes_of(Exploration& e, u32 probe) {
  return &e.state.functions[e.state.place().function].probes.at(probe);
}

bool branch(Exploration& e, Value condition, u32 probe) {
  u8* probes = probes_of(e, probe);
  const bool holds = e.decide(condition, {probes, probes + 1});
  probes[!holds] = 1;
  return holds;
}

u32 choose_arm(Exploration& e, Value index, u32 probe, const std::vector<u32>& table) {
  u8* probes = probes_of(e, probe);
  const u32 arm = e.choose_arm(index, table.data(), u32(table.size()), probes);
  probes[arm] = 1;
  return arm;
}

std::pair<u64, u64> bounds(Exploration& e, Value value) {
  const Interval range = e.trace.ranges().of(e.terms.term_of(e.terms.without_bounds(value)));
  return {range.least(), range.greatest()};
}

// The address of the access that trapped, and the base of its block if the pointer had one.
std::pair<u64, i64> fault(Exploration& e) {
  const Node pointer = e.terms[e.run.fault.address.term];
  return {e.evaluator.bits(e.run.fault.address) + e.run.fault.offset,
          pointer.op == Op::POINTER ? i64(e.terms[pointer.b].payload) : -1};
}

// The decisions of the current path: condition, function, point, implied, resumed.
auto decisions(Exploration& e) {
  std::vector<std::tuple<TermId, u32, u32, bool, bool>> all;
  for (u32 depth = 1; depth <= e.trace.depth(); ++depth) {
    const Decision& step = *e.trace.at(depth);
    all.emplace_back(e.terms.term_of(step.literal), step.place.function, step.place.point,
                     step.implied, step.resumed);
  }
  return all;
}

// A branch whose path is only its last decision. An input for it is a guess that proves nothing.
Branch last_decision_alone(Exploration& e, const Branch& branch) {
  Branch alone;
  alone.path = extend(e.terms, nullptr, branch.path->literal, branch.path->place);
  alone.base = branch.base;
  alone.postponed = true;
  return alone;
}

// The other sides of the run's last decisions in the program's own code, the very last first.
std::vector<Branch> last_turns(Exploration& e, u32 below, size_t most) {
  std::vector<Branch> turns;
  const auto assignment = std::make_shared<const Assignment>(e.assignment());
  for (u32 depth = e.trace.depth(); depth > below && turns.size() < most; --depth) {
    const Decision& taken = *e.trace.at(depth);
    if (taken.implied || e.novelty->is_library(taken.counter)) continue;
    Branch& turn = turns.emplace_back();
    turn.path = extend(e.terms, taken.parent, !taken.literal, taken.place);
    turn.base = assignment;
    turn.postponed = true;
  }
  return turns;
}

// Notes that the last decision led to an exit, if that decision's function is still in progress.
void note_exit(Exploration& e) {
  const Path& last = e.trace.path();
  if (!last || !e.novelty) return;
  const std::vector<Place> calls = e.state.calls();
  const auto is_there = [&](Place call) { return call.function == last->place.function; };
  if (std::any_of(calls.begin(), calls.end(), is_there)) {
    e.novelty->note_sequel(last->counter, true);
  }
}

Assignment inputs(Exploration& e) {
  Assignment assignment = e.assignment();
  assignment.resize(e.state.scalars.input_count);
  return assignment;
}

// The places at which the current path left another side open at least this often, with counts.
auto repeated_forks(Exploration& e, u32 least) {
  std::map<std::pair<u32, u32>, u32> counts;
  for (u32 depth = 1; depth <= e.trace.depth(); ++depth) {
    const Decision& step = *e.trace.at(depth);
    if (!step.implied) ++counts[{step.place.function, step.place.point}];
  }
  std::vector<std::tuple<u32, u32, u32>> found;
  for (const auto& [place, count] : counts) {
    if (count >= least) found.emplace_back(count, place.first, place.second);
  }
  return found;
}

void bind_snapshots(nb::module_& module) {
  nb::enum_<SnapshotMode>(module, "SnapshotMode")
      .value("AUTO", SnapshotMode::AUTO)
      .value("ALWAYS", SnapshotMode::ALWAYS)
      .value("NEVER", SnapshotMode::NEVER);

  nb::class_<Snapshots>(module, "Snapshots")
      .def("set_origin", &Snapshots::set_origin)
      .def("configure",
           [](Snapshots& s, SnapshotMode mode, size_t budget) {
             s.mode = mode;
             s.budget = budget;
             s.evict_down_to(budget);
           })
      .def("forbid", &Snapshots::forbid)
      .def("note_verdict", &Snapshots::note_verdict)
      .def_rw("compiling_seconds", &Snapshots::compiling_seconds)
      .def_ro("taken", &Snapshots::taken)
      .def_ro("evicted", &Snapshots::evicted);
}

void bind_merger(nb::module_& module) {
  nb::class_<Merger>(module, "Merger")
      .def("add_diamond",
           [](Merger& m, u32 function, u32 branch, u32 then, u32 otherwise, u32 join,
              bool has_dead_end, std::vector<u32> live_slots) {
             m.add_diamond({function, branch},
                           {then, otherwise, join, has_dead_end, std::move(live_slots)});
           })
      .def_rw("merges_everywhere", &Merger::merges_everywhere)
      .def("take_merged", [](Merger& m) { return std::exchange(m.merged, 0); });
}

}  // namespace

std::vector<Value> input_bytes(Exploration& e, u32 first, u32 count) {
  std::vector<Value> bytes(count);
  for (u32 ordinal = first; ordinal < first + count; ++ordinal) {
    bytes[ordinal - first] =
        e.forks ? e.terms.value_of(e.terms.variable(ordinal, 8))
                : number(8, ordinal < e.assignment().size() ? e.assignment()[ordinal] : 0);
  }
  return bytes;
}

void bind_exploration(nb::module_& module) {
  bind_snapshots(module);
  bind_merger(module);
  nb::class_<Exploration>(module, "Exploration")
      .def(nb::init<State&, Run&>(), nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def_ro("snapshots", &Exploration::snapshots)
      .def_ro("merger", &Exploration::merger)
      .def_rw("novelty", &Exploration::novelty)
      .def_rw("forks", &Exploration::forks)
      .def_rw("only_novel_branches", &Exploration::only_novel_branches)
      .def_rw("passing_side", &Exploration::passing_side, nb::for_setter(nb::arg().none()))
      // During a run
      .def("decide", [](Exploration& e, Value condition) { return e.decide(condition); })
      .def("trap_if", &Exploration::trap_if)
      .def("pick", [](Exploration& e, Value value) { return pick(e, value); })
      .def("peek", [](Exploration& e, Value value) { return e.evaluator.bits(value); })
      .def("bounds", bounds)
      .def("new_input", &Exploration::new_input)
      .def("input_bytes", input_bytes)
      .def("branch", branch)
      .def("choose_arm", choose_arm)
      .def("enter",
           [](Exploration& e, u32 probe, u64 instructions) {
             *probes_of(e, probe) = 1;
             e.run.instructions += instructions;
           })
      // Between runs
      .def("start", &Exploration::start)
      .def("suspend", &Exploration::suspend)
      .def("take_branches", [](Exploration& e) { return std::exchange(e.branches, {}); })
      .def_prop_ro("branches_waiting", [](Exploration& e) { return e.branches.size(); })
      .def_prop_ro("has_arrived", &Exploration::has_arrived)
      .def_prop_ro("new_instructions",
                   [](Exploration& e) { return e.run.instructions - e.repeated_instructions; })
      .def_prop_ro("new_symbolic_steps",
                   [](Exploration& e) { return e.run.symbolic_steps - e.repeated_symbolic_steps; })
      // About the current path
      .def_prop_ro("depth", [](Exploration& e) { return e.trace.depth(); })
      .def_prop_ro("digest", [](Exploration& e) { return digest_of(e.trace.path()); })
      .def("decisions", decisions)
      .def("inputs", inputs)
      .def("fault", fault)
      .def("repeated_forks", repeated_forks)
      .def("last_decision_alone", last_decision_alone)
      .def("last_turns", last_turns)
      .def("note_exit", note_exit);
}

}  // namespace wasmtrail
