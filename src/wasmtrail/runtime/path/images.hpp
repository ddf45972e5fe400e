// Interval arithmetic. Given the intervals of a primitive's operands, these functions give its
// image: an interval that holds every result.
#pragma once

#include "path/interval.hpp"

namespace wasmtrail {

// The images under a unary primitive, a binary primitive and a table lookup.
Interval converted(Op op, u32 width, Interval operand);
Interval combined(Op op, u32 width, Interval left, Interval right);
Interval looked_up(const Terms& terms, const Node& lookup, Interval index);

// The image under `x op constant`, which must not decrease in the order whose `bias` is `offset`.
Interval rising(Op op, Interval operand, u64 constant, u64 offset);
Interval truncated(Interval whole, u32 width);

}  // namespace wasmtrail
