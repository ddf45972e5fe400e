// The bindings of the executor: what the compiler needs to link, install and run its code.
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "execution/baseline.hpp"
#include "execution/entry_points.hpp"
#include "execution/hang_detector.hpp"
#include "execution/natives.hpp"
#include "fuzzing/fuzzer.hpp"

namespace nb = nanobind;

namespace wasmtrail {
namespace {

using Address = std::uintptr_t;

Address address_of(const void* pointer) { return reinterpret_cast<Address>(pointer); }

u32 add_function(Executor& e, bool is_host, u32 slot_count) {
  const Code code = is_host ? yield_to_host : yield_to_compiler;
  const u32 id = u32(e.state.functions.size());
  e.state.functions.push_back({code, code, 1, id, 0, &e, nullptr, slot_count});
  return id;
}

void prepare(Executor& e, u32 id, u32 probes, u32 instructions, u32 stack_cost,
             bool reads_whole_words) {
  Function& function = e.state.functions.at(id);
  if (function.probes.empty()) function.probes.resize(probes);  // Branches point into it.
  function.instruction_count = instructions;
  // The call that is waiting for this function was made before its cost was known.
  if (e.state.stack.top && e.state.stack.top->function == &function) {
    e.state.stack.top->depth += stack_cost - function.stack_cost;
  }
  function.stack_cost = stack_cost;
  function.reads_whole_words = reads_whole_words;
}

// Returns the code to install.
Address load_baseline(Executor& e, u32 id, nb::bytes calls, std::vector<Address> symbols,
                      bool has_coverage) {
  Function& function = e.state.functions.at(id);
  function.calls.resize(calls.size() / sizeof(u32));
  std::memcpy(function.calls.data(), calls.c_str(), function.calls.size() * sizeof(u32));
  function.symbols = std::move(symbols);
  function.has_coverage = has_coverage;
  return reinterpret_cast<Address>(run_baseline);
}

void install(Executor& e, u32 id, Address code, u32 slot_count,
             const std::vector<std::pair<u32, u64>>& constants,
             const std::vector<u32>& local_widths, u32 safepoints, i64 threshold) {
  Function& function = e.state.functions.at(id);
  function.entry = function.baseline = reinterpret_cast<Code>(code);
  function.slot_count = slot_count;
  for (const auto& [width, bits] : constants) function.constant_pool.push_back(number(width, bits));
  // The operand -1 is the first constant, so they are indexed backwards from the end.
  std::reverse(function.constant_pool.begin(), function.constant_pool.end());
  function.constants = function.constant_pool.data() + constants.size();
  for (const u32 width : local_widths) function.fresh_locals.push_back(number(width, 0));
  function.tier_up_threshold = threshold;
  function.safepoints.assign(safepoints, {nullptr, threshold});
}

// Safepoint zero is the function's entry. Null code keeps the safepoint from getting hot again.
void install_optimised(Executor& e, u32 id, u32 index, Address code) {
  Function& function = e.state.functions.at(id);
  function.safepoints.at(index) = {reinterpret_cast<Code>(code), i64{1} << 62};
  if (code && index == 0) function.entry = reinterpret_cast<Code>(code);
}

void make_native(Executor& e, u32 id, const std::string& name, u32 memory) {
  Function& function = e.state.functions.at(id);
  function.native = natives().at(name);
  function.memory = &e.state.spaces.at(memory);
  function.entry = function.baseline = enter_native;
}

void watch_for_hangs(Executor& e) {
  e.hang_detector = std::make_shared<HangDetector>(e, [](const void* one, const void* other) {
    using Host = const nb::object*;
    return one == other || (one && other && Host(one)->equal(*Host(other)));
  });
}

// The address of one of the things that generated code names by a symbol. See `compiler/abi.py`.
Address address_for(Executor& e, const std::string& name, u32 id) {
  if (name == "fuel") return address_of(&e.run.fuel);
  if (name == "depth_limit") return address_of(&e.run.depth_limit);
  if (name == "spills") return address_of(e.spills.draft());
  if (name == "function") return address_of(&e.state.functions.at(id));
  if (name == "probes") return address_of(e.state.functions.at(id).probes.data());
  const Space& space = e.state.spaces.at(id);
  if (name == "space") return address_of(&space);
  if (name == "bytes") return address_of(space.bytes());
  if (name == "access_cache") return address_of(space.access_cache());
  if (name == "size") return address_of(&space.size());
  throw nb::key_error(name.c_str());
}

// The sizes and offsets that generated code depends on.
void bind_layout(nb::module_& module) {
  const Run run;
  const Function function{};
  const auto offset = [](const void* whole, const void* part) {
    return address_of(part) - address_of(whole);
  };
  constexpr i64 kContext = -i64(sizeof(ContextHeader));
  module.attr("LAYOUT") = std::map<std::string, i64>{
      {"slot size", sizeof(Value)},
      {"slot tag", offsetof(Value, term)},
      {"frame size", sizeof(Frame)},
      {"frame point", offsetof(Frame, point)},
      {"frame depth", offsetof(Frame, depth)},
      {"function baseline", offset(&function, &function.baseline)},
      {"function stack cost", offset(&function, &function.stack_cost)},
      {"function id", offset(&function, &function.id)},
      {"function bailouts", offset(&function, &function.bailouts)},
      {"depth limit", offset(&run.fuel, &run.depth_limit)},
      {"context body", kContext + i64(offsetof(ContextHeader, body))},
      {"context function", kContext + i64(offsetof(ContextHeader, function))},
      {"context touched", kContext + i64(offsetof(ContextHeader, touched))},
      {"context links", kContext - i64(sizeof(u8*))},
      {"most spilled slots", Spills::kMostSlots},
      {"read bit", Space::kReading & -Space::kReading},
      {"write bit", Space::kWriting & -Space::kWriting},
  };
}

}  // namespace

void bind_execution(nb::module_& module) {
  bind_layout(module);
  module.def("entry_points", [] {
    auto all = entry_points();
    all.merge(coverage_entry_points());
    return all;
  });
  module.def("baseline_calls", baseline_calls);
  nb::class_<Executor>(module, "Executor")
      .def(nb::init<Exploration&>(), nb::keep_alive<1, 2>())
      // Functions and their code
      .def("add_function", add_function)
      .def("prepare", prepare)
      .def("load_baseline", load_baseline)
      .def("install", install)
      .def("install_optimised", install_optimised)
      .def("install_handlers",
           [](Executor& e, u32 id, std::vector<u32> points) {
             e.state.functions.at(id).catching_points = std::move(points);
           })
      .def("make_native", make_native)
      .def("is_native",
           [](Executor& e, u32 id) { return e.state.functions.at(id).native != nullptr; })
      .def("indirect_callees",
           [](Executor& e, u32 id) { return e.state.functions.at(id).indirect_callees; })
      .def("deoptimisations",
           [](Executor& e, u32 id) { return e.state.functions.at(id).deoptimisations; })
      .def("address_for", address_for)
      // Running
      .def("call",
           [](Executor& e, u32 id, const std::vector<Value>& arguments) {
             e.call(e.state.functions.at(id), arguments);
           })
      .def("execute",
           [](Executor& e, i64 fuel) {
             return e.hang_detector ? e.hang_detector->execute(fuel) : e.execute(fuel);
           })
      .def("return_from_host", &Executor::return_from_host)
      .def("redirect",
           [](Executor& e, u32 id, const std::vector<Value>& arguments) {
             std::copy(arguments.begin(), arguments.end(), e.state.stack.top->slots());
             Executor::redirect(e.state.stack.top, e.state.functions.at(id));
           })
      .def("watch_for_hangs", watch_for_hangs);
}

}  // namespace wasmtrail
