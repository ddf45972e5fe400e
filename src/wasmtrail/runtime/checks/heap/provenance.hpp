// Which addresses a word that depends on the input was derived from.
//
// Four bytes of input can equal any address, but no program means them as a pointer. A pointer
// comes from a constant, which an allocator gave, by way of choices and offsets. Those constants
// are found by evaluating the word with zero for each input, and with both sides of each choice.
#pragma once

#include <optional>
#include <vector>

#include "terms/cone.hpp"

namespace wasmtrail {

class Provenance {
 public:
  // Addresses in ascending order, or nothing if there are too many to list.
  using Numbers = std::optional<std::vector<u64>>;

  explicit Provenance(const Terms& terms) : terms_(terms) {}

  const Numbers& of(TermId word);

 private:
  const Numbers& known(TermId id) const { return numbers_[cone_.position(id)]; }
  Numbers derive(const Node& node) const;

  const Terms& terms_;
  Cone cone_;
  std::vector<Numbers> numbers_{std::vector<u64>{0}};  // By position in the cone.
};

}  // namespace wasmtrail
