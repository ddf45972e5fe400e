// The values left to the low byte of each variable, by the literals that depend on nothing else.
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

  // The first member from `start` on, going round. The set must not be empty.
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

  // A literal of more than `most_terms` terms is left out.
  void compute(const Slice& slice, size_t most_terms);
  void add_goal(Literal goal, size_t most_terms);

  // Some variable has no value left.
  bool is_contradictory() const { return is_contradictory_; }
  // For a variable of the slice.
  const ByteSet& of(TermId variable) const { return domains_[terms_[variable].payload]; }
  // Whether goal and slice hold as soon as each byte is in its domain.
  bool is_exact() const { return is_exact_; }
  // The value, with its low byte moved to the next in the domain from `start` on.
  u64 admit(TermId variable, u64 bits, u64 start) const {
    return (bits & ~u64{0xff}) | of(variable).next(start);
  }

  static constexpr size_t kMostTerms = 1 << 14;

 private:
  // An atom is evaluated once for each value, and only for the values that some path allows.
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
