// The constructors of the solver layers, which `shortcuts.cpp` puts in order.
#pragma once

#include "shortcuts/query.hpp"

namespace wasmtrail {

// Each layer is defined in the file of its name.
std::unique_ptr<Layer> bytes_layer();
std::unique_ptr<Layer> orders_layer();
std::unique_ptr<Layer> memo_layer();
std::unique_ptr<Layer> inversion_layer();
std::unique_ptr<Layer> linear_layer();
std::unique_ptr<Layer> enumeration_layer(const Terms& terms, u32 least_depth, u32 most_rows);
std::unique_ptr<Layer> backtracking_layer(const Terms& terms);
std::unique_ptr<Layer> bisection_layer();
std::unique_ptr<Layer> neighbours_layer();
std::unique_ptr<Layer> polynomials_layer();
std::unique_ptr<Layer> cases_layer(Terms& terms, bool splits);

}  // namespace wasmtrail
