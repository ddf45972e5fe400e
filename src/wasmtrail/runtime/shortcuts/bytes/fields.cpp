// Finds the bits of its variable that each atom reads, and cuts a slice down by them.
#include "shortcuts/bytes/fields.hpp"

#include "shortcuts/local/relevance.hpp"

namespace wasmtrail {
namespace {

// An atom of more terms than this is taken to read all its variable's bits, as most such do.
constexpr size_t kMostTerms = 1024;

}  // namespace

u64 Fields::find(TermId atom) {
  const TermId variable = terms_[atom].sole_variable;
  if (atom >= masks_.size()) masks_.resize(terms_.size());
  cone_.clear();
  if (!cone_.add(terms_, atom, kMostTerms)) return masks_[atom] = mask(terms_[variable].width);
  return masks_[atom] = relevant_bits(terms_, cone_)[cone_.position(variable)];
}

u64 Fields::narrow(Literal goal, const Slice& whole, Slice& part) {
  u64 bits = of(goal.atom);
  u64 before;
  do {
    before = bits;
    part.literals.clear();
    for (const Literal literal : whole.literals) {
      if (!(of(literal.atom) & bits)) continue;
      bits |= of(literal.atom);
      part.literals.push_back(literal);
    }
  } while (bits != before);
  part.variables = whole.variables;
  part.held = whole.held;
  return bits;
}

}  // namespace wasmtrail
