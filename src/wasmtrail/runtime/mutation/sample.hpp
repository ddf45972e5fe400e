// An input as the fuzzer keeps it. The n-th number that a run asks for is the n-th here, and so
// for strings of bytes, so a change to one kind leaves the other in place.
#pragma once

#include <string>
#include <vector>

#include "terms/evaluator.hpp"

namespace wasmtrail {

struct Sample {
  std::vector<u64> numbers;
  std::vector<std::string> strings;  // A run sees each padded with zeros, or learns its length.

  size_t size() const {
    size_t total = numbers.size();
    for (const std::string& string : strings) total += string.size();
    return total;
  }
  bool operator==(const Sample& other) const {
    return numbers == other.numbers && strings == other.strings;
  }
};

// What a run asked for.
struct Shape {
  enum class Kind : u8 { NUMBER, STRING, LENGTH };
  struct Number {
    u8 width;
    bool is_float;
  };

  std::vector<Kind> order;
  std::vector<Number> numbers;
  std::vector<u32> capacities;  // Of the strings.
  std::vector<u32> measured;    // The string of each length.

  // To and from the variables of the exact search, for a run that asks for the same.
  Assignment assignment_of(const Sample& sample) const;
  Sample sample_of(const Assignment& assignment) const;

  // A string whose length the run cannot tell is kept without its last zeros, and given out whole.
  void trim(Sample& sample) const;
  Sample padded(Sample sample) const;
  size_t padded_bytes(const Sample& sample) const;

 private:
  bool is_measured(size_t string) const;
};

}  // namespace wasmtrail
