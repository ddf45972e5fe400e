#include "fuzzing/rewind.hpp"

namespace wasmtrail {
namespace {

// Pages that only a rare input writes must not be copied for ever.
constexpr size_t kMostRounds = 1024, kMostNewPages = 512;
constexpr size_t kCopiesPerNewPage = 32;

}  // namespace

size_t Rewind::go_back() {
  const size_t new_pages = machine_.journal.dirty_pages() - dirty_known_;
  const size_t pages = live_.size() + kCopiesPerNewPage * new_pages;
  machine_.finished_ = false;
  if (++rounds_ >= kMostRounds || new_pages > kMostNewPages || makes_terms_) {
    start_afresh();
    return pages;
  }
  for (size_t index = 0; index < live_.size(); ++index) {
    std::memcpy(live_[index], kept_[index].data(), kPageSize);
  }
  permitted_known_.resize(state_.sizes.size());
  bool has_news = new_pages;
  auto size = state_.sizes.begin();
  auto known = permitted_known_.begin();
  for (Space& space : machine_.spaces) {
    space.size_ = *size++;
    has_news |= space.permitted_.size() != *known++;
  }
  if (has_news) adopt_new_pages();
  for (u8* grants : grants_beyond_) *grants = Space::kListed;
  machine_.stack.restore(state_.continuation);
  if (machine_.host != state_.host) machine_.host = state_.host;
  return pages;
}

void Rewind::start_afresh() {
  machine_.restore_state(state_);
  live_.clear();
  kept_.clear();
  kept_permits_.clear();
  grants_beyond_.clear();
  permitted_known_.clear();
  dirty_known_ = rounds_ = 0;
}

void Rewind::adopt_new_pages() {
  const std::vector<Journal::Page> pages = machine_.journal.revert_dirty_pages(dirty_known_);
  dirty_known_ += pages.size();
  for (const auto [space, page] : pages) keep(space->bytes() + page * kPageSize);
  // Only now do all guards hold what they did, and permits follow from them.
  for (const auto [space, page] : pages) {
    if (space->grants_[page]) keep_permits(*space, page);
  }
  auto known = permitted_known_.begin();
  for (Space& space : machine_.spaces) {
    for (; *known < space.permitted_.size(); ++*known)
      keep_permits(space, space.permitted_[*known]);
    ++known;
  }
}

void Rewind::keep_permits(Space& space, u32 page) {
  u8* permits = space.permits() + page * kPageSize;
  space.grant(page * kPageSize, (page + 1) * kPageSize);
  if (const auto found = kept_permits_.find(permits); found != kept_permits_.end()) {
    std::memcpy(kept_[found->second].data(), permits, kPageSize);
    return;
  }
  kept_permits_[permits] = keep(permits);
  if (page * kPageSize >= space.size()) grants_beyond_.push_back(&space.grants_[page]);
}

size_t Rewind::keep(u8* live) {
  live_.push_back(live);
  std::memcpy(kept_.emplace_back().data(), live, kPageSize);
  return live_.size() - 1;
}

}  // namespace wasmtrail
