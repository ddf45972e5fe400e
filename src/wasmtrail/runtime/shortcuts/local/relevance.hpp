// Demanded-bits analysis: which bits of each term can affect some conditions. It may name too many.
#pragma once

#include "terms/cone.hpp"

namespace wasmtrail {

// A mask for each term, by position in the cone. Every one-bit term counts as a condition.
inline std::vector<u64> relevant_bits(const Terms& terms, const Cone& cone) {
  std::vector<u64> relevant(cone.members().size() + 1);
  for (size_t position = cone.members().size(); position; --position) {
    const Node& node = terms[cone.members()[position - 1]];
    const Node &left = terms[node.a], &right = terms[node.b];
    const u64 wanted = node.width == 1 ? 1 : relevant[position] & mask(node.width);
    const bool is_shift = right.op == Op::CONSTANT && right.payload < left.width;
    const u64 count = is_shift ? right.payload : 0, sign = sign_bit(left.width);
    u64 of_left = ~u64{0}, of_right = ~u64{0};
    // clang-format off
    switch (node.op) {
      case Op::AND: of_left = wanted & right.may_be_one, of_right = wanted & left.may_be_one; break;
      case Op::OR: case Op::XOR: of_left = of_right = wanted; break;
      case Op::ADD: case Op::SUB: case Op::MUL: of_left = of_right = smear(wanted); break;
      case Op::SHL: if (is_shift) of_left = wanted >> count; break;
      case Op::SHR_U: case Op::EXTRACT: if (is_shift) of_left = wanted << count; break;
      case Op::SHR_S: if (is_shift) of_left = wanted << count | sign; break;
      case Op::CONCAT: of_left = wanted >> right.width, of_right = wanted; break;
      case Op::EXTEND_U: of_left = wanted; break;
      case Op::EXTEND_S: of_left = wanted | sign; break;
      case Op::SELECT: of_right = wanted; break;
      default: break;
    }
    // clang-format on
    relevant[cone.position(node.a)] |= of_left & mask(left.width);
    relevant[cone.position(node.b)] |= of_right & mask(right.width);
    relevant[cone.position(node.c)] |= wanted;
  }
  return relevant;
}

}  // namespace wasmtrail
