// Changes to an assignment, as bytes that can be stored and sent.
//
// A patch is a series of runs: the first ordinal, a count, and that many numbers, all in unsigned
// LEB128. A later run overrides an earlier one, so patches can be joined.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <string_view>

#include "terms/evaluator.hpp"

namespace wasmtrail::patch {

using Changes = std::vector<std::pair<size_t, u64>>;  // Inputs' ordinals, and their new bits.

// No run can make this many inputs, so a patch that goes further is damaged.
constexpr u64 kMostInputs = u64{1} << 28;

inline void put(std::string& patch, u64 number) {
  for (; number >= 0x80; number >>= 7) patch.push_back(char(number | 0x80));
  patch.push_back(char(number));
}

inline u64 take(std::string_view& patch) {
  u64 number = 0;
  for (u32 shift = 0; !patch.empty(); shift += 7) {
    const u8 byte = u8(patch.front());
    if (shift == 63 && byte > 1) break;
    patch.remove_prefix(1);
    number |= u64{byte & 0x7fu} << shift;
    if (byte < 0x80) return number;
  }
  throw std::invalid_argument("a number in a patch is cut short or too large");
}

inline Changes differences(const Assignment& from, const Assignment& to) {
  const auto bits = [](const Assignment& assignment, size_t at) {
    return at < assignment.size() ? assignment[at] : 0;
  };
  const size_t common = std::min(from.size(), to.size()), size = std::max(from.size(), to.size());
  Changes changes;
  for (size_t at = 0; at < size; ++at) {
    while (at < common && from[at] == to[at]) ++at;
    if (bits(from, at) != bits(to, at)) changes.emplace_back(at, bits(to, at));
  }
  return changes;
}

inline void append(std::string& patch, const Changes& changes) {
  for (size_t at = 0; at < changes.size();) {
    size_t end = at + 1;
    while (end < changes.size() && changes[end].first == changes[end - 1].first + 1) ++end;
    put(patch, changes[at].first);
    put(patch, end - at);
    for (; at < end; ++at) put(patch, changes[at].second);
  }
}

inline std::string between(const Assignment& from, const Assignment& to) {
  std::string patch;
  append(patch, differences(from, to));
  return patch;
}

// Calls `change(ordinal, bits)` for each number. Throws if the patch is damaged.
template <typename Change>
void read(std::string_view patch, Change change) {
  while (!patch.empty()) {
    const u64 first = take(patch), count = take(patch);
    if (first > kMostInputs || count > kMostInputs - first)
      throw std::invalid_argument("a patch changes an input that cannot exist");
    for (u64 at = first; at < first + count; ++at) change(size_t(at), take(patch));
  }
}

}  // namespace wasmtrail::patch
