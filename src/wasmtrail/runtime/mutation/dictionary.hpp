// The fuzzer's dictionary: strings and numbers that the program may compare its input with.
#pragma once

#include <algorithm>
#include <string>
#include <unordered_set>
#include <vector>

#include "base/bits.hpp"

namespace wasmtrail {

class Dictionary {
 public:
  void add_token(const std::string& token) {
    if (!token.empty() && known_tokens_.insert(token).second) tokens.push_back(token);
  }
  void add_constant(u64 bits) {
    if (!known_constants_.insert(bits).second) return;
    constants.push_back(bits);
    if (bits < 256) bytes.push_back(char(bits));
  }

  std::vector<std::string> tokens;  // The user's tokens, and constant strings that were compared.
  std::vector<u64> constants;       // Constants that numbers were compared with.
  std::vector<char> bytes;          // The constants that fit in a byte.
  // The pairs of strings compared in the run of the input that is being mutated, in both orders.
  std::vector<std::pair<std::string, std::string>> comparisons;

 private:
  std::unordered_set<std::string> known_tokens_;
  std::unordered_set<u64> known_constants_;
};

}  // namespace wasmtrail
