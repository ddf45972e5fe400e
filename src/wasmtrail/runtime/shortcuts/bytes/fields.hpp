// Slicing by bit fields: conditions on separate bits of a variable, such as flags, are independent.
#pragma once

#include "path/trace.hpp"
#include "terms/cone.hpp"

namespace wasmtrail {

class Fields {
 public:
  explicit Fields(const Terms& terms) : terms_(terms) {}

  // The bits of an atom's only variable that can affect it.
  u64 of(TermId atom) { return atom < masks_.size() && masks_[atom] ? masks_[atom] : find(atom); }

  // Cuts a slice of one variable down to the literals that share bits with the goal, directly or
  // not. Returns those bits. The other literals hold whatever values these bits take.
  u64 narrow(Literal goal, const Slice& whole, Slice& part);

 private:
  u64 find(TermId atom);

  const Terms& terms_;
  Cone cone_;
  TermTable<u64> masks_;  // By atom. Zero until it is known.
};

}  // namespace wasmtrail
