// The domain of each variable's low byte: the values allowed by literals on that byte alone.
#pragma once

#include <array>
#include <vector>

#include "path/trace.hpp"
#include "shortcuts/bytes/fields.hpp"
#include "terms/cone.hpp"
#include "terms/evaluator.hpp"

namespace wasmtrail {

struct ByteSet {
  std::array<u64, 4> words{};

  static ByteSet all(u32 width) {
    ByteSet set;
    width = std::min(width, 8u);
    for (u32 word = 0; word < 4 && 64 * word < 1u << width; ++word)
      set.words[word] = mask(std::min(1u << width, 64u));
    return set;
  }

  bool empty() const { return !(words[0] | words[1] | words[2] | words[3]); }
  u32 count() const {
    u32 members = 0;
    for (const u64 word : words) members += __builtin_popcountll(word);
    return members;
  }
  bool contains(u64 value) const { return words[value / 64] >> value % 64 & 1; }
  void insert(u64 value) { words[value / 64] |= u64{1} << value % 64; }
  void erase(u64 value) { words[value / 64] &= ~(u64{1} << value % 64); }
  // Keeps the members that are in `other`, or those that are not.
  void filter(const ByteSet& other, bool inside) {
    for (u32 word = 0; word < 4; ++word)
      words[word] &= inside ? other.words[word] : ~other.words[word];
  }

  // The first member from `start` on, wrapping around. The set must not be empty.
  u64 next(u64 start) const {
    for (start %= 256;; start = (start / 64 + 1) % 4 * 64) {
      if (const u64 rest = words[start / 64] >> start % 64) return start + trailing_zeros(rest);
    }
  }
};

inline bool is_byte(const Terms& terms, TermId variable) {
  return variable && variable != kSeveralVariables && terms[variable].width <= 8;
}

class ByteDomains {
 public:
  ByteDomains(const Terms& terms, Fields& fields)
      : terms_(terms), fields_(fields), evaluator_(terms) {}

  // Computes the domains of a slice's variables, ignoring literals of over `most_terms` terms.
  void compute(const Slice& slice, size_t most_terms);
  void add_goal(Literal goal, size_t most_terms);

  // Whether some variable has no value left.
  bool is_contradictory() const { return is_contradictory_; }
  // The domain of a variable, which must be in the slice.
  const ByteSet& of(TermId variable) const { return domains_[terms_[variable].payload]; }
  // Whether goal and slice hold as soon as each byte is in its domain.
  bool is_exact() const { return is_exact_; }
  // `bits`, with its low byte replaced by the first member of the domain from `start` on.
  u64 admit(TermId variable, u64 bits, u64 start) const {
    return (bits & ~u64{0xff}) | of(variable).next(start);
  }

  static constexpr size_t kMostTerms = 1 << 14;  // In an atom that gets a truth table.

 private:
  // An atom's truth table. It is filled lazily, only for the values that some path allows.
  struct Table {
    ByteSet evaluated, holds;
    size_t terms;
  };

  bool narrow(Literal literal, size_t most_terms);
  bool narrow_by_equality(TermId word, u64 bits);
  void narrow(TermId variable, const ByteSet& values, bool inside);
  Table& table_of(TermId atom);

  const Terms& terms_;
  Fields& fields_;
  Evaluator evaluator_;
  Assignment assignment_;
  Cone cone_;
  std::vector<Table> tables_;
  TermTable<u32> table_numbers_;  // By atom: one more than an index into tables_, or zero.
  std::vector<ByteSet> domains_;  // By ordinal.
  bool is_contradictory_ = false, is_exact_ = false;
};

}  // namespace wasmtrail
