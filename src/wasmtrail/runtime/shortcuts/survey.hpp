// Estimates the size and depth of the circuit that an SMT solver would bit-blast a query into.
#pragma once

#include <algorithm>

#include "terms/cone.hpp"

namespace wasmtrail {

struct Survey {
  std::vector<TermId> variables;
  u64 gates = 0;  // An estimate, good to a small factor.
  u32 depth = 0;
};

inline u64 estimate_gates(const Terms& terms, const Node& node) {
  const u64 bits = std::max(node.width, terms[node.a].width);
  const bool by_constant = node.b && terms[node.b].op == Op::CONSTANT;
  // clang-format off
  switch (node.op) {
    case Op::CONSTANT: case Op::EXTRACT: case Op::CONCAT: case Op::EXTEND_U: case Op::EXTEND_S:
      return 1;
    case Op::SHL: case Op::SHR_U: case Op::SHR_S: return by_constant ? 1 : 20 * bits;
    case Op::ADD: case Op::SUB: case Op::FEQ: case Op::FLT: case Op::FLE: return 8 * bits;
    case Op::CLZ: case Op::CTZ: case Op::POPCNT: return 30 * bits;
    case Op::MUL:
      return 4 * bits * (by_constant ? __builtin_popcountll(terms[node.b].payload) : bits);
    case Op::DIV_U: case Op::DIV_S: case Op::REM_U: case Op::REM_S: case Op::FMUL:
      return 10 * bits * bits;
    case Op::LOOKUP: return u64{node.width} << terms[node.a].width;
    case Op::FDIV: return 30 * bits * bits;
    case Op::FSQRT: return 4 * bits * bits * bits;
    case Op::FADD: case Op::FSUB: case Op::FCEIL: case Op::FFLOOR: case Op::FTRUNC:
    case Op::FNEAREST: case Op::FRESIZE: case Op::FLOAT_TO_U: case Op::FLOAT_TO_S:
    case Op::FLOAT_FROM_U: case Op::FLOAT_FROM_S:
      return 200 * bits;
    default: return 3 * bits;
  }
  // clang-format on
}

inline Survey survey(const Terms& terms, const Cone& cone) {
  Survey found;
  std::vector<u32> depths{0};
  for (const TermId id : cone.members()) {
    const Node& node = terms[id];
    if (node.op == Op::VARIABLE) found.variables.push_back(id);
    found.gates += estimate_gates(terms, node);
    depths.push_back(1 + std::max({depths[cone.position(node.a)], depths[cone.position(node.b)],
                                   depths[cone.position(node.c)]}));
    found.depth = std::max(found.depth, depths.back());
  }
  return found;
}

}  // namespace wasmtrail
