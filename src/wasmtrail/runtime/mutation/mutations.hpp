// Small random changes to an input. To add one, write it in strings.cpp or numbers.cpp, and list
// it in the table there.
#pragma once

#include "mutation/dictionary.hpp"
#include "mutation/random.hpp"
#include "mutation/sample.hpp"

namespace wasmtrail {

// What a mutation may draw on.
struct Means {
  Random& random;
  const Dictionary& dictionary;
  const Sample* other;  // Another input of the corpus.
};

// Applies one random mutation to a sample. No string grows past `longest` bytes.
void mutate(Sample& sample, const Shape& shape, size_t longest, const Means& means);

void mutate_string(std::string& string, size_t capacity, const Means& means);
void mutate_numbers(std::vector<u64>& numbers, const Shape& shape, const Means& means);
// A value at the edge of some range, or next to one that the program compares with.
u64 interesting_number(u32 width, const Means& means);

// Applies the `index`-th way to make a sample shorter or simpler. False if there are not so many.
bool reduce(Sample& sample, size_t index);

}  // namespace wasmtrail
