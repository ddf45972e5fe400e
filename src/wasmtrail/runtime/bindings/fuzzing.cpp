// Bindings for the fuzzer, and for the measure of novelty that it shares with the exact search.
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "fuzzing/fuzzer.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

// Python sees a sample as its numbers, packed, and its strings.
using PlainSample = std::pair<nb::bytes, std::vector<nb::bytes>>;

std::string as_string(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

Sample from_plain(const PlainSample& plain) {
  Sample sample;
  sample.numbers.resize(plain.first.size() / sizeof(u64));
  std::copy_n(plain.first.c_str(), sample.numbers.size() * sizeof(u64),
              reinterpret_cast<char*>(sample.numbers.data()));
  for (const nb::bytes& string : plain.second) sample.strings.push_back(as_string(string));
  return sample;
}

PlainSample to_plain(const Sample& sample) {
  PlainSample plain{nb::bytes(sample.numbers.data(), sample.numbers.size() * sizeof(u64)), {}};
  for (const std::string& string : sample.strings) {
    plain.second.emplace_back(string.data(), string.size());
  }
  return plain;
}

auto take_changes(Fuzzer& fuzzer) {
  std::vector<std::pair<PlainSample, Standing>> changes;
  for (const auto& [sample, standing] : fuzzer.corpus.take_changes()) {
    changes.emplace_back(to_plain(sample), standing);
  }
  return changes;
}

std::optional<std::tuple<Assignment, Shape, i64>> take_to_follow(Fuzzer& fuzzer) {
  Entry* entry = fuzzer.corpus.next_to_follow();
  if (!entry) return {};
  entry->is_followed = true;
  return std::tuple(entry->shape.assignment_of(entry->sample), entry->shape, entry->cost);
}

void bind_fuzzer(nb::module_& module) {
  nb::enum_<Do> steps(module, "Do");
#define X(name) steps.value(#name, Do::name);
  WASMTRAIL_STEPS(X)
#undef X
  nb::enum_<Origin>(module, "Origin")
      .value("MUTATION", Origin::MUTATION)
      .value("SOLVER", Origin::SOLVER)
      .value("SEED", Origin::SEED)
      .value("ELSEWHERE", Origin::ELSEWHERE);
  nb::enum_<Standing>(module, "Standing")
      .value("DROPPED", Standing::DROPPED)
      .value("KEPT", Standing::KEPT)
      .value("COVERS", Standing::COVERS);
  nb::class_<Shape>(module, "Shape");

  nb::class_<Suspect>(module, "Suspect")
      .def_ro("assignment", &Suspect::assignment)
      .def_ro("origin", &Suspect::origin)
      .def_ro("is_unfinished", &Suspect::is_unfinished);

  nb::class_<HostCalls>(module, "HostCalls")
      .def("perform",
           [](HostCalls& calls, Do what, u32 detail, std::vector<Value> operands, nb::bytes data) {
             return calls.perform({what, detail, std::move(operands), as_string(data)});
           })
      .def("take_over", &HostCalls::take_over)
      .def("stop_recording", &HostCalls::stop_recording)
      .def("begin_unrecorded", &HostCalls::begin_unrecorded)
      .def_prop_ro("is_recording", &HostCalls::is_recording);

  nb::class_<Fuzzer>(module, "Fuzzer")
      .def(nb::init<Executor&, std::vector<u32>, u64, bool>(), nb::keep_alive<1, 2>())
      .def_ro("host_calls", &Fuzzer::host_calls)
      .def("run", &Fuzzer::run)
      .def("end_run", &Fuzzer::end_run)
      .def("give", [](Fuzzer& fuzzer, const PlainSample& sample,
                      Origin origin) { fuzzer.give(from_plain(sample), origin); })
      .def("give_solved",
           [](Fuzzer& fuzzer, const Shape& shape, const Branch& branch) {
             Sample sample = shape.sample_of(branch.input());
             const size_t size = sample.size();
             fuzzer.give(std::move(sample), Origin::SOLVER);
             return size;
           })
      .def("limit_corpus", [](Fuzzer& fuzzer, size_t bytes) { fuzzer.corpus.room = bytes; })
      .def_prop_ro("has_inputs_waiting", [](Fuzzer& fuzzer) { return !fuzzer.given().empty(); })
      .def_prop_ro("size_waiting",
                   [](Fuzzer& fuzzer) {
                     size_t size = 0;
                     for (const Given& each : fuzzer.given()) size += each.sample.size();
                     return size;
                   })
      .def("add_token",
           [](Fuzzer& fuzzer, nb::bytes token) { fuzzer.dictionary.add_token(as_string(token)); })
      .def("add_constants",
           [](Fuzzer& fuzzer, const std::vector<u64>& constants) {
             for (const u64 bits : constants) fuzzer.dictionary.add_constant(bits);
           })
      .def("take_suspects", [](Fuzzer& fuzzer) { return std::exchange(fuzzer.suspects, {}); })
      .def("take_changes", take_changes)
      .def("take_to_follow", take_to_follow)
      .def_prop_ro("rank_to_follow",
                   [](Fuzzer& fuzzer) -> std::optional<Rank> {
                     const Entry* entry = fuzzer.corpus.next_to_follow();
                     return entry ? std::optional(entry->rank) : std::nullopt;
                   })
      .def_prop_ro("distinct_paths", [](Fuzzer& fuzzer) { return fuzzer.paths.estimate(); })
      .def_prop_ro("has_inputs", &Fuzzer::has_inputs)
      .def_rw("work_done", &Fuzzer::work_done)
      .def_prop_ro("has_slow_inputs", &Fuzzer::has_slow_inputs)
      .def_ro("passes", &Fuzzer::passes)
      .def_ro("executions", &Fuzzer::executions)
      .def_ro("work_at_novelty", &Fuzzer::work_at_novelty)
      .def_ro("work_at_solution", &Fuzzer::work_at_solution);
}

}  // namespace

void bind_fuzzing(nb::module_& module) {
  nb::enum_<Rank>(module, "Rank", nb::is_arithmetic())
      .value("KNOWN", Rank::KNOWN)
      .value("RECORD", Rank::RECORD)
      .value("BUCKET", Rank::BUCKET)
      .value("CONTEXT", Rank::CONTEXT)
      .value("FIRST", Rank::FIRST);

  nb::class_<Novelty>(module, "Novelty")
      .def(nb::init<>())
      .def_ro("arms_reached", &Novelty::arms_reached)
      .def_ro("discoveries", &Novelty::discoveries)
      .def("set_library", &Novelty::set_library)
      .def("set_body",
           [](Novelty& novelty, u32 function, std::uintptr_t body, u32 links) {
             novelty.set_body(function, reinterpret_cast<void*>(body), links);
           })
      .def("rank",
           [](Novelty& novelty, const Branch& b) { return novelty.rank(b.counter, b.hits); })
      .def("reach", [](Novelty& novelty, const Branch& b) { novelty.reach(b.counter, b.hits); })
      .def("is_library",
           [](Novelty& novelty, const Branch& b) { return novelty.is_library(b.counter); })
      .def("coverage", [](Novelty& novelty, State& state, u32 id) {
        const std::vector<u8> probes = novelty.coverage(state.functions.at(id));
        return nb::bytes(probes.data(), probes.size());
      });
  bind_fuzzer(module);
}

}  // namespace wasmtrail
