// Chooses which part of a sample to mutate, and draws interesting numbers.
#include "mutation/mutations.hpp"

namespace wasmtrail {

void mutate(Sample& sample, const Shape& shape, size_t longest, const Means& means) {
  const size_t strings = std::min(sample.strings.size(), shape.capacities.size());
  const bool has_numbers = !sample.numbers.empty() && !shape.numbers.empty();
  if (has_numbers && (!strings || means.random.one_in(2))) {
    mutate_numbers(sample.numbers, shape, means);
  } else if (strings) {
    const size_t index = means.random.below(strings);
    std::string& string = sample.strings[index];
    const size_t capacity = shape.capacities[index];
    mutate_string(string, std::min(capacity, std::max(longest, string.size())), means);
  }
}

u64 interesting_number(u32 width, const Means& means) {
  Random& random = means.random;
  const std::vector<u64>& constants = means.dictionary.constants;
  const u64 nudge = random.one_in(2) ? 0 : random.below(3) - 1;
  switch (random.below(4)) {
    case 0:
      return random.below(10);
    case 1:
      return (random.one_in(4) ? ~u64{0} : 1) * (u64{1} << random.below(width)) + nudge;
    case 2:
      if (!constants.empty()) return random.among(constants) + nudge;
      [[fallthrough]];
    default:
      return (random.one_in(4) ? ~u64{0} : 1) * (random.extent(1 << 16) - 1);
  }
}

}  // namespace wasmtrail
