// A sample is an input as the fuzzer keeps it. The n-th number that a run asks for is the n-th
// here, and likewise for byte strings, so a change to one kind leaves the other in place.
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

// The inputs that a run asked for, in order: numbers, strings, and the lengths of strings.
struct Shape {
  enum class Kind : u8 { NUMBER, STRING, LENGTH };
  struct Number {
    u8 width;
    bool is_float;
  };

  std::vector<Kind> order;
  std::vector<Number> numbers;
  std::vector<u32> capacities;  // The most bytes in each string.
  std::vector<u32> measured;    // For each LENGTH in `order`: the index of its string.

  // Convert to and from the exact search's variables, for a run that asks for the same inputs.
  Assignment assignment_of(const Sample& sample) const;
  Sample sample_of(const Assignment& assignment) const;

  // A string whose length the run never asked for is stored trimmed of trailing zeros, and is
  // padded back to its capacity when it is given out.
  void trim(Sample& sample) const;
  Sample padded(Sample sample) const;
  size_t padded_bytes(const Sample& sample) const;

 private:
  bool is_measured(size_t string) const;
};

}  // namespace wasmtrail
