// Versions of the content of all spaces. A version is a persistent tree of page images, so
// saving costs the pages written since, and switching costs the pages that differ.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "base/ledger.hpp"
#include "memory/working_set.hpp"

namespace wasmtrail {

struct PageTree;
using MemoryVersion = std::shared_ptr<PageTree>;

struct SavedSpaces {
  MemoryVersion pages;
  std::vector<u64> sizes;
};

class Journal {
 public:
  struct Page {
    Space* space;
    u32 index;
  };

  Journal(Ledger& ledger, std::deque<Space>& spaces) : ledger_(ledger), spaces_(spaces) {}

  void note_dirty(Space& space, u32 page);
  size_t dirty_pages() const { return dirty_.size(); }

  // Whether so many pages were first written since `note_look` that the memory limit must be
  // checked. Fuel does not bound memory, since one store may touch a whole page of the system's.
  bool has_grown() const { return pages_.size() >= pages_at_look_ + kPagesBetweenLooks; }
  void note_look() { pages_at_look_ = pages_.size(); }

  // Whether `save` would take at most this many bytes.
  bool can_save_within(size_t bytes);
  SavedSpaces save();
  void restore(const SavedSpaces& saved);
  // Speeds up repeated restores of the latest saved version, for runs that write no terms.
  void keep_working_set() { working_set_.emplace(); }
  // What restoring the latest saved version would cost now, in pages copied.
  size_t cost_of_restoring() const;
  // Calls `visit` with the address and the content in `other` of each page that may differ there.
  // No page may be dirty.
  using PageVisitor = std::function<void(Space&, u64, Window)>;
  void for_each_difference(const MemoryVersion& other, const PageVisitor& visit) const;
  // Whether the spaces hold what they did when this version was saved, and none was saved since.
  bool is_at(const SavedSpaces& saved);

 private:
  struct Image;
  friend struct PageTree;
  friend class WorkingSet;
  static constexpr size_t kPagesBetweenLooks = 1024;  // New pages between checks of memory.

  // Restores and returns the dirty pages from the `first`-th on. They stay marked as dirty.
  std::vector<Page> revert_dirty_pages(size_t first);
  std::shared_ptr<const Image> capture(Page page);
  void apply(Page page, const Image* image);
  template <class Visit>
  void compare(const PageTree* from, const PageTree* to, u64 ordinal, Visit visit) const;
  PageTree& own(u32 ordinal);

  Ledger& ledger_;
  std::deque<Space>& spaces_;
  std::optional<WorkingSet> working_set_;
  // Pages are numbered as they are first written, which keeps the tree shallow however large
  // the spaces are. The root, number zero, has no page.
  std::vector<Page> pages_{1};
  std::vector<u32> dirty_;
  MemoryVersion current_;  // What the pages that are not dirty hold.
  size_t pages_at_look_ = 0;
  size_t least_to_save_ = 0;  // A lower bound on the bytes that `save` needs now.
};

}  // namespace wasmtrail
