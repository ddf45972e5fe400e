// Converts between samples and assignments, and trims and pads a sample's strings.
#include "mutation/sample.hpp"

#include <algorithm>

namespace wasmtrail {

Assignment Shape::assignment_of(const Sample& sample) const {
  Assignment assignment;
  size_t number = 0, string = 0, length = 0;
  for (const Kind kind : order) {
    if (kind == Kind::NUMBER) {
      assignment.push_back(sample.numbers.at(number++));
    } else if (kind == Kind::LENGTH) {
      assignment.push_back(sample.strings.at(measured[length++]).size());
    } else {
      const size_t end = assignment.size() + capacities[string];
      for (const char byte : sample.strings.at(string++)) assignment.push_back(u8(byte));
      assignment.resize(end);
    }
  }
  return assignment;
}

Sample Shape::sample_of(const Assignment& assignment) const {
  Sample sample;
  std::vector<size_t> lengths;
  size_t ordinal = 0;
  const auto next = [&] { return ordinal < assignment.size() ? assignment[ordinal++] : 0; };
  for (const Kind kind : order) {
    if (kind == Kind::NUMBER) {
      sample.numbers.push_back(next());
    } else if (kind == Kind::LENGTH) {
      lengths.push_back(next() & mask(32));
    } else {
      const size_t capacity = capacities[sample.strings.size()];
      std::string& string = sample.strings.emplace_back(capacity, '\0');
      for (char& byte : string) byte = char(next());
    }
  }
  for (size_t index = 0; index < lengths.size(); ++index) {
    const u32 string = measured[index];
    sample.strings[string].resize(std::min<size_t>(lengths[index], capacities[string]));
    sample.strings[string].shrink_to_fit();
  }
  return sample;
}

bool Shape::is_measured(size_t string) const {
  return std::find(measured.begin(), measured.end(), string) != measured.end();
}

void Shape::trim(Sample& sample) const {
  sample.numbers.resize(numbers.size());
  sample.strings.resize(capacities.size());
  for (size_t index = 0; index < capacities.size(); ++index) {
    std::string& string = sample.strings[index];
    if (string.empty() || string.back() || is_measured(index)) continue;
    string.erase(string.find_last_not_of('\0') + 1);
  }
}

Sample Shape::padded(Sample sample) const {
  for (size_t index = 0; index < capacities.size(); ++index) {
    if (!is_measured(index)) sample.strings[index].resize(capacities[index]);
  }
  return sample;
}

size_t Shape::padded_bytes(const Sample& sample) const {
  size_t total = sample.numbers.size() * sizeof(u64);
  for (size_t index = 0; index < capacities.size(); ++index) {
    total += is_measured(index) ? sample.strings[index].size() : capacities[index];
  }
  return total;
}

}  // namespace wasmtrail
