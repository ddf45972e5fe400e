// The pages that recent runs wrote, for a journal that restores one version again and again.
//
// An ordinary restore cleans every page and revokes every access_bit, and earning them again would
// take longer than most fuzzed runs. So these pages stay dirty, and they and the access_cache are
// put back with plain copies. That leaves shadows alone, so it is only for runs that write no
// terms.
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
  // False, with nothing done, if the set has grown stale and an ordinary restore is due.
  bool reset(Journal& journal, std::deque<Space>& spaces, const std::vector<u64>& sizes);

 private:
  using Page = std::array<u8, kPageSize>;

  void adopt_new_pages(Journal& journal, std::deque<Space>& spaces);
  void keep_cache_page(Space& space, u32 page);
  size_t keep(u8* live);

  std::vector<u8*> live_;
  std::vector<Page> kept_;
  std::unordered_map<const u8*, size_t> kept_cache_pages_;
  std::vector<u8*> cached_kinds_beyond_;  // Of the pages past the end that the spaces go back to.
  size_t dirty_known_ = 0, rounds_ = 0;
  std::vector<size_t> cached_pages_known_;  // For each space.
};

}  // namespace wasmtrail
