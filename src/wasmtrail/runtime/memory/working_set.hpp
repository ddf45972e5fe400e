// The pages that recent runs wrote, for a journal that restores one version again and again.
//
// An ordinary restore cleans every page and flushes the access cache, and refilling that would take
// longer than most fuzzed runs. So these pages stay dirty, and they and their cache bits are put
// back with plain copies. That leaves shadows alone, so it is only for runs that write no terms.
#pragma once

#include <array>
#include <deque>
#include <unordered_map>

#include "memory/space.hpp"

namespace wasmtrail {

class WorkingSet {
 public:
  // What the next restore will cost, in pages copied, if so many are dirty.
  size_t cost(size_t dirty_pages) const;
  // Restores the saved version. False, with nothing done, if an ordinary restore is due instead.
  bool reset(Journal& journal, std::deque<Space>& spaces, const std::vector<u64>& sizes);

 private:
  using Page = std::array<u8, kPageSize>;

  void adopt_new_pages(Journal& journal, std::deque<Space>& spaces);
  void keep_cache_page(Space& space, u32 page);
  size_t keep(u8* live);

  std::vector<u8*> live_;  // The pages in use, and below, the saved copy of each.
  std::vector<Page> kept_;
  std::unordered_map<const u8*, size_t> kept_cache_pages_;
  std::vector<u8*> cached_kinds_beyond_;  // The cache flags of pages past the spaces' saved sizes.
  size_t dirty_known_ = 0, rounds_ = 0;
  std::vector<size_t> cached_pages_known_;  // For each space: its cached pages already kept.
};

}  // namespace wasmtrail
