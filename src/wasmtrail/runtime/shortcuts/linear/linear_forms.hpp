// Restates terms as linear sums of integer unknowns.
#pragma once

#include <unordered_map>

#include "shortcuts/linear/inequalities.hpp"
#include "shortcuts/query.hpp"

namespace wasmtrail {

// A term first becomes its residue: a sum that is right modulo 2^width. Where its value as a number
// matters, the bounds of the unknowns must show how often that sum wraps. If they do not, that
// count is one more unknown. So nothing here assumes that arithmetic does not overflow.
class LinearForms {
 public:
  struct Bounds {
    Integer least, greatest;
  };
  struct Unknown {
    TermId term;  // Equal to the unknown modulo 2^width. Zero for a quotient or a count of wraps.
    Bounds bounds;
  };

  explicit LinearForms(Query& query) : query_(query), terms_(query.terms) {}

  // The term's value, read as signed or unsigned.
  Sum value(TermId id, bool is_signed) { return value(id, is_signed, 0); }
  // A sum that is zero exactly if the terms are equal.
  Sum difference(TermId left, TermId right);

  std::vector<Unknown> unknowns;
  std::vector<Sum> facts;  // Sums that are known to be at least zero.

 private:
  Sum value(TermId id, bool is_signed, u32 depth);
  const Sum& residue(TermId id, u32 depth);
  std::optional<Sum> from_operands(const Node& node, u32 depth);
  std::optional<Sum> scaled(TermId id, Integer factor, u32 depth);
  std::optional<Sum> quotient(TermId id, Integer divisor, bool is_signed, bool rounds_down,
                              u32 depth);
  std::optional<Sum> remainder(TermId id, Integer divisor, bool is_signed, bool rounds_down,
                               u32 depth);
  bool is_shorter_if_signed(TermId id) const;
  Sum leaf(TermId id);
  Sum add_unknown(TermId term, Bounds bounds);
  void require_within(const Sum& sum, Bounds bounds);
  Bounds bounds_of(const Sum& sum) const;
  Bounds bounds_of(TermId id, bool is_signed) const;
  // Subtracts a multiple of 2^width so that a sum lies in `bounds`, which span at most 2^width.
  std::optional<Sum> unwrapped(const Sum& sum, u32 width, Bounds bounds);

  struct Quotient {
    TermId dividend;
    Integer divisor;
    bool is_signed, rounds_down;
    Sum sum;
  };

  Query& query_;
  const Terms& terms_;
  std::unordered_map<TermId, Sum> residues_;
  std::unordered_map<u64, Sum> values_;  // By term and signedness.
  std::vector<Quotient> quotients_;
};

}  // namespace wasmtrail
