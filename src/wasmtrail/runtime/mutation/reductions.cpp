// Test-case reduction: ways to make a failing input shorter, then simpler. None undoes another.
#include <string_view>

#include "mutation/mutations.hpp"

namespace wasmtrail {
namespace {

constexpr std::string_view kPlainestFirst{
    "\0"
    "0a",
    3};

// Whether `index` is one of the next `count` ways. If not, it is left counting from after them.
bool is_among(size_t& index, size_t count) {
  if (index < count) return true;
  index -= count;
  return false;
}

// Erases the `index`-th part: long ones first, and from the end. Short ones are tried everywhere.
template <class Items>
bool erase_part(Items& items, size_t& index) {
  for (size_t length = items.size(); length; length = length > 4 ? length / 2 : length - 1) {
    const size_t step = length > 4 ? length : 1;
    if (!is_among(index, (items.size() - length) / step + 1)) continue;
    items.erase(items.end() - index * step - length, items.end() - index * step);
    return true;
  }
  return false;
}

bool make_plainer(std::string& string, size_t& index) {
  if (!is_among(index, string.size() * kPlainestFirst.size())) return false;
  char& byte = string[index / kPlainestFirst.size()];
  const size_t choice = index % kPlainestFirst.size();
  if (choice < kPlainestFirst.find(byte)) byte = kPlainestFirst[choice];
  return true;
}

bool make_smaller(std::vector<u64>& numbers, size_t& index) {
  constexpr size_t kWays = 4;
  if (!is_among(index, numbers.size() * kWays)) return false;
  u64& number = numbers[index / kWays];
  const u64 smaller[kWays] = {0, 1, number / 2, number - number / 16 - 1};
  number = std::min(number, smaller[index % kWays]);
  return true;
}

}  // namespace

bool reduce(Sample& sample, size_t index) {
  for (std::string& string : sample.strings) {
    if (erase_part(string, index)) return true;
  }
  if (erase_part(sample.numbers, index)) return true;
  for (std::string& string : sample.strings) {
    if (make_plainer(string, index)) return true;
  }
  return make_smaller(sample.numbers, index);
}

}  // namespace wasmtrail
