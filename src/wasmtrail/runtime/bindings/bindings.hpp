// The parts of the Python module. `_native.pyi` has their types, and `machine.py` puts them
// together.
#pragma once

#include <nanobind/nanobind.h>

#include "exploration/exploration.hpp"

namespace wasmtrail {

// A call stack as Python sees it: pairs of a function and a point.
using Calls = std::vector<std::pair<u32, u32>>;
Calls as_pairs(const std::vector<Place>& places);

// The values of `count` bytes of input that the run has set aside, from this ordinal on.
std::vector<Value> input_bytes(Exploration& exploration, u32 first, u32 count);

void bind_terms(nanobind::module_& module);
void bind_state(nanobind::module_& module);
void bind_branches(nanobind::module_& module);
void bind_exploration(nanobind::module_& module);
void bind_accesses(nanobind::module_& module);
void bind_checks(nanobind::module_& module);
void bind_execution(nanobind::module_& module);
void bind_dive(nanobind::module_& module);
void bind_fuzzing(nanobind::module_& module);

}  // namespace wasmtrail
