// Multiplies terms out into polynomials. Terms with the same polynomial are equal for every input.
#pragma once

#include <map>
#include <optional>
#include <unordered_map>
#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

// A product of unknowns, as their sorted keys. A one-bit term is 0 or 1, so it occurs at most once.
using Monomial = std::vector<u64>;
// The coefficient of each monomial, modulo 2^width. None is zero.
using Polynomial = std::map<Monomial, u64>;

class Polynomials {
 public:
  explicit Polynomials(const Terms& terms) : terms_(terms) {}

  // The polynomial of `left - right`. Nothing if it takes more than this many steps.
  std::optional<Polynomial> difference(TermId left, TermId right, u64 steps);

 private:
  // A term, and whether it is sign-extended to the width of the polynomial.
  struct Operand {
    TermId term;
    bool is_signed = false;
  };

  u64 key_of(Operand operand) const;
  const Polynomial* of(Operand root);
  // A term's polynomial from those of its operands. Nothing if one of those is not known yet.
  std::optional<Polynomial> expand(Operand operand);
  std::optional<Polynomial> expand_condition(const Node& node, Polynomial opaque);
  const Polynomial* known(Operand operand);
  Polynomial constant(u64 bits) const;
  Polynomial sum(Polynomial left, u64 factor, const Polynomial& right);
  Polynomial product(const Polynomial& left, const Polynomial& right);

  const Terms& terms_;
  u32 width_ = 0;
  i64 steps_left_ = 0;
  std::unordered_map<u64, Polynomial> known_;
  std::vector<Operand> pending_;
};

}  // namespace wasmtrail
