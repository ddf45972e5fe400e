// Counts the bytes that snapshots hold, each shared part once.
#pragma once

#include <cstddef>

namespace wasmtrail {

struct Ledger {
  size_t bytes = 0;
};

// A member that keeps its owner's size on the ledger for as long as the owner lives.
class Charge {
 public:
  Charge(Ledger& ledger, size_t bytes) : ledger_(ledger), bytes_(bytes) { ledger.bytes += bytes; }
  Charge(const Charge& other) : Charge(other.ledger_, other.bytes_) {}
  ~Charge() { ledger_.bytes -= bytes_; }

 private:
  Ledger& ledger_;
  size_t bytes_;
};

}  // namespace wasmtrail
