// Cuts each variable into digits by its range or by its relevant bits, whichever gives fewer.
#include "shortcuts/candidates/digits.hpp"

#include <cmath>

#include "shortcuts/local/relevance.hpp"

namespace wasmtrail {
namespace {

// How many bits each term is shifted or scaled up on its way to a root, by position in the cone.
std::vector<double> significances(const Terms& terms, const Cone& cone) {
  std::vector<double> found(cone.members().size() + 1);
  for (size_t position = cone.members().size(); position; --position) {
    const Node &node = terms[cone.members()[position - 1]], &right = terms[node.b];
    const bool by_constant = right.op == Op::CONSTANT && right.payload;
    double gain = node.op == Op::CONCAT ? right.width : 0;
    if (by_constant && node.op == Op::SHL) gain = double(right.payload);
    if (by_constant && node.op == Op::MUL)
      gain = bit_length(std::min(right.payload, (0 - right.payload) & mask(node.width)));
    for (const TermId operand : {node.a, node.b, node.c}) {
      double& each = found[cone.position(operand)];
      each = std::max(each, found[position] + (operand == node.a ? gain : 0));
    }
  }
  return found;
}

}  // namespace

std::vector<Digit> cut_into_digits(const Terms& terms, const Cone& cone, const Ranges& ranges) {
  const std::vector<u64> relevant = relevant_bits(terms, cone);
  const std::vector<double> significance = significances(terms, cone);
  std::vector<Digit> digits;
  for (const TermId id : cone.members()) {
    if (terms[id].op != Op::VARIABLE) continue;
    const Interval range = ranges.of(id);
    const u64 wanted = relevant[cone.position(id)];
    const bool by_range =
        !range.is_all() && int(bit_length(range.span)) <= __builtin_popcountll(wanted);
    const u64 extent = by_range ? range.span : wanted;
    const u32 top = extent ? (bit_length(extent) - 1) / 8 * 8 : 0;
    for (u32 shift = top + 8; shift;) {
      shift -= 8;
      const u32 part = extent >> shift & 0xff, most = by_range && shift != top ? 0xff : part;
      if (!most && shift != top) continue;
      Digit& digit = digits.emplace_back(Digit{id,
                                               by_range ? range.first : 0,
                                               shift,
                                               shift == top,
                                               significance[cone.position(id)] + shift,
                                               {}});
      digit.values.reserve(most + 1);
      for (u32 value = 0; value <= most; ++value) {
        if (by_range || !(value & ~part)) digit.values.push_back(u8(value));
      }
    }
  }
  return digits;
}

}  // namespace wasmtrail
