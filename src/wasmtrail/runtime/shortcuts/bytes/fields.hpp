// Conditions on separate bits of one variable, such as its flags, are independent of each other.
#pragma once

#include "path/trace.hpp"
#include "terms/cone.hpp"

namespace wasmtrail {

class Fields {
 public:
  explicit Fields(const Terms& terms) : terms_(terms) {}

  // The bits that can affect an atom, of its only variable.
  u64 of(TermId atom) { return atom < masks_.size() && masks_[atom] ? masks_[atom] : find(atom); }

  // Of a slice with one variable, the part that shares bits with the goal, directly or not.
  // Returns those bits. The other literals hold whatever values these take.
  u64 narrow(Literal goal, const Slice& whole, Slice& part);

 private:
  u64 find(TermId atom);

  const Terms& terms_;
  Cone cone_;
  TermTable<u64> masks_;  // By atom. Zero until it is known.
};

}  // namespace wasmtrail
