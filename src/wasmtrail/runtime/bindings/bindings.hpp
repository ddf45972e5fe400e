#pragma once

#include <nanobind/nanobind.h>

#include "machine/machine.hpp"

namespace wasmtrail {

// The values of `count` bytes of input that the run has set aside, from this ordinal on.
std::vector<Value> input_bytes(Machine& machine, u32 first, u32 count);

void bind_terms(nanobind::module_& module);
void bind_dive(nanobind::module_& module);
void bind_merging(nanobind::class_<Machine>& machine);
void bind_state(nanobind::class_<Machine>& machine);
void bind_checks(nanobind::module_& module, nanobind::class_<Machine>& machine);
void bind_search(nanobind::module_& module, nanobind::class_<Machine>& machine);
void bind_objects(nanobind::module_& module, nanobind::class_<Machine>& machine);
void bind_fuzzing(nanobind::module_& module, nanobind::class_<Machine>& machine);
void bind_execution(nanobind::module_& module, nanobind::class_<Machine>& machine);

}  // namespace wasmtrail
