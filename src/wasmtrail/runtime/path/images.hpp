// An interval that holds every result of a primitive, given those of its operands.
#pragma once

#include "path/interval.hpp"

namespace wasmtrail {

Interval converted(Op op, u32 width, Interval operand);
Interval combined(Op op, u32 width, Interval left, Interval right);
Interval looked_up(const Terms& terms, const Node& lookup, Interval index);

// The image under `x op constant`, which must not decrease in the order with this bias.
Interval rising(Op op, Interval operand, u64 constant, u64 offset);
Interval truncated(Interval whole, u32 width);

}  // namespace wasmtrail
