// Takes a machine back to one state, again and again.
//
// Restoring a snapshot cleans every page and revokes every permit, and earning them again would
// take longer than most runs. So the pages that recent runs wrote stay dirty, and they and the
// permits are put back with plain copies.
#pragma once

#include <array>

#include "machine/machine.hpp"

namespace wasmtrail {

class Rewind {
 public:
  // The machine's present state is the one to go back to.
  Rewind(Machine& machine, bool makes_terms)
      : machine_(machine), state_(machine.save_state(nullptr)), makes_terms_(makes_terms) {}

  // Returns what that has cost, in pages copied.
  size_t go_back();

 private:
  using Page = std::array<u8, kPageSize>;

  void start_afresh();
  void adopt_new_pages();
  void keep_permits(Space& space, u32 page);
  size_t keep(u8* live);

  Machine& machine_;
  State state_;
  bool makes_terms_;  // Copies would leave those behind.
  std::vector<u8*> live_;
  std::vector<Page> kept_;
  std::unordered_map<const u8*, size_t> kept_permits_;
  std::vector<u8*> grants_beyond_;  // Of the pages past the end that the spaces go back to.
  size_t dirty_known_ = 0, rounds_ = 0;
  std::vector<size_t> permitted_known_;  // For each space.
};

}  // namespace wasmtrail
