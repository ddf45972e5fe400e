// Keeps copies of the working set's pages and of their access cache, and copies them back.
#include "memory/working_set.hpp"

#include "memory/journal.hpp"

namespace wasmtrail {
namespace {

// The set is dropped after this many restores, or when one run adds more pages than this, so that
// pages which only a rare input writes are not copied for ever.
constexpr size_t kMostRounds = 1024, kMostNewPages = 512;
constexpr size_t kCopiesPerNewPage = 32;  // The cost of adding a page, in page copies.

}  // namespace

size_t WorkingSet::cost(size_t dirty_pages) const {
  return live_.size() + kCopiesPerNewPage * (dirty_pages - dirty_known_);
}

bool WorkingSet::reset(Journal& journal, std::deque<Space>& spaces, const std::vector<u64>& sizes) {
  const size_t new_pages = journal.dirty_pages() - dirty_known_;
  if (++rounds_ >= kMostRounds || new_pages > kMostNewPages) return false;
  for (size_t index = 0; index < live_.size(); ++index) {
    std::memcpy(live_[index], kept_[index].data(), kPageSize);
  }
  cached_pages_known_.resize(sizes.size());
  bool has_news = new_pages;
  auto size = sizes.begin();
  auto known = cached_pages_known_.begin();
  for (Space& space : spaces) {
    space.size_ = *size++;
    has_news |= space.cached_pages_.size() != *known++;
  }
  if (has_news) adopt_new_pages(journal, spaces);
  for (u8* kinds : cached_kinds_beyond_) *kinds = Space::kListed;
  return true;
}

void WorkingSet::adopt_new_pages(Journal& journal, std::deque<Space>& spaces) {
  const std::vector<Journal::Page> pages = journal.revert_dirty_pages(dirty_known_);
  dirty_known_ += pages.size();
  for (const auto [space, page] : pages) keep(space->bytes() + page * kPageSize);
  // The access cache is computed from the guards, so it must wait until all pages are restored.
  for (const auto [space, page] : pages) {
    if (space->cached_kinds_[page]) keep_cache_page(*space, page);
  }
  auto known = cached_pages_known_.begin();
  for (Space& space : spaces) {
    for (; *known < space.cached_pages_.size(); ++*known)
      keep_cache_page(space, space.cached_pages_[*known]);
    ++known;
  }
}

void WorkingSet::keep_cache_page(Space& space, u32 page) {
  u8* access_cache = space.access_cache() + page * kPageSize;
  space.fill_access_cache(page * kPageSize, (page + 1) * kPageSize);
  if (const auto found = kept_cache_pages_.find(access_cache); found != kept_cache_pages_.end()) {
    std::memcpy(kept_[found->second].data(), access_cache, kPageSize);
    return;
  }
  kept_cache_pages_[access_cache] = keep(access_cache);
  if (page * kPageSize >= space.size()) cached_kinds_beyond_.push_back(&space.cached_kinds_[page]);
}

size_t WorkingSet::keep(u8* live) {
  live_.push_back(live);
  std::memcpy(kept_.emplace_back().data(), live, kPageSize);
  return live_.size() - 1;
}

}  // namespace wasmtrail
