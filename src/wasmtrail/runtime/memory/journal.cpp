// Saves, compares and restores versions of the spaces, by copying paths in a tree of pages.
#include "memory/journal.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

// The children of node n are kFanOut * n + 1 and those after it.
constexpr u32 kFanOut = 8;

u32 parent_of(u32 ordinal) { return (ordinal - 1) / kFanOut; }
u32 place_of(u32 ordinal) { return (ordinal - 1) % kFanOut; }

}  // namespace

struct Journal::Image {
  Image(Ledger& ledger, const u8* content, const u32* terms)
      : charge(ledger, sizeof(Image) + (terms ? kPageSize * sizeof(u32) : 0)) {
    std::copy_n(content, kPageSize, bytes);
    if (terms) shadow.assign(terms, terms + kPageSize);
  }

  Charge charge;
  u8 bytes[kPageSize];
  std::vector<u32> shadow;  // Empty when the page is concrete.
};

// A node of a version's tree, with the image of one page. A missing node or image stands for zeros.
struct PageTree {
  explicit PageTree(Ledger& ledger) : charge(ledger, sizeof(PageTree)) {}

  static const PageTree* child(const PageTree* tree, u32 place) {
    return tree ? tree->children[place].get() : nullptr;
  }
  static const PageTree* find(const PageTree* root, u32 ordinal) {
    return ordinal ? child(find(root, parent_of(ordinal)), place_of(ordinal)) : root;
  }
  static const Journal::Image* image_of(const PageTree* tree) {
    return tree ? tree->image.get() : nullptr;
  }

  Charge charge;
  std::shared_ptr<const Journal::Image> image;
  MemoryVersion children[kFanOut];
};

void Journal::note_dirty(Space& space, u32 page) {
  u32& ordinal = space.ordinals_[page];
  if (!ordinal) {
    ordinal = u32(pages_.size());
    pages_.push_back({&space, page});
  }
  dirty_.push_back(ordinal);
}

bool Journal::can_save_within(size_t bytes) {
  constexpr size_t kPlain = sizeof(Image) + sizeof(PageTree), kShadow = kPageSize * sizeof(u32);
  if (dirty_.size() * (kPlain + kShadow) <= bytes) return true;
  if (least_to_save_ > bytes) return false;
  least_to_save_ = 0;
  for (const u32 ordinal : dirty_) {
    const auto [space, page] = pages_[ordinal];
    least_to_save_ += kPlain + (space->flags_[page] & Space::SYMBOLIC ? kShadow : 0);
  }
  return least_to_save_ <= bytes;
}

SavedSpaces Journal::save() {
  std::vector<u64> sizes;
  sizes.reserve(spaces_.size());
  for (Space& space : spaces_) {
    sizes.push_back(space.size());
    space.flush_access_cache();
  }
  if (working_set_) working_set_.emplace();
  least_to_save_ = 0;
  for (const u32 ordinal : dirty_) own(ordinal).image = capture(pages_[ordinal]);
  dirty_.clear();
  return {current_, std::move(sizes)};
}

// Calls `visit(page, image)` with each image of `to` that `from` does not have.
template <class Visit>
void Journal::compare(const PageTree* from, const PageTree* to, u64 ordinal, Visit visit) const {
  if (PageTree::image_of(from) != PageTree::image_of(to))
    visit(pages_[ordinal], PageTree::image_of(to));
  for (u32 place = 0; from != to && place < kFanOut; ++place) {
    const PageTree *before = PageTree::child(from, place), *after = PageTree::child(to, place);
    if (before != after) compare(before, after, kFanOut * ordinal + place + 1, visit);
  }
}

void Journal::for_each_difference(const MemoryVersion& other, const PageVisitor& visit) const {
  static constexpr u8 kZeros[kPageSize] = {};
  static constexpr u32 kNoTerms[kPageSize] = {};
  compare(current_.get(), other.get(), 0, [&](Page page, const Image* image) {
    const bool has_terms = image && !image->shadow.empty();
    visit(*page.space, u64{page.index} << kPageBits,
          {image ? image->bytes : kZeros, has_terms ? image->shadow.data() : kNoTerms});
  });
}

size_t Journal::cost_of_restoring() const {
  static const WorkingSet none;
  return (working_set_ ? *working_set_ : none).cost(dirty_.size());
}

void Journal::restore(const SavedSpaces& saved) {
  const MemoryVersion& version = saved.pages;
  if (working_set_) {
    if (version == current_ && working_set_->reset(*this, spaces_, saved.sizes)) return;
    working_set_.emplace();
  }
  for (size_t index = 0; index < saved.sizes.size(); ++index) {
    spaces_[index].resize(saved.sizes[index]);
    spaces_[index].flush_access_cache();
  }
  least_to_save_ = 0;
  for (const u32 ordinal : dirty_) {
    apply(pages_[ordinal], PageTree::image_of(PageTree::find(version.get(), ordinal)));
  }
  dirty_.clear();
  compare(current_.get(), version.get(), 0,
          [&](Page page, const Image* image) { apply(page, image); });
  current_ = version;
}

std::vector<Journal::Page> Journal::revert_dirty_pages(size_t first) {
  std::vector<Page> reverted;
  for (size_t index = first; index < dirty_.size(); ++index) {
    const Page page = reverted.emplace_back(pages_[dirty_[index]]);
    apply(page, PageTree::image_of(PageTree::find(current_.get(), dirty_[index])));
    page.space->flags_[page.index] |= Space::DIRTY;
  }
  return reverted;
}

bool Journal::is_at(const SavedSpaces& saved) {
  const MemoryVersion& version = saved.pages;
  const auto differs = [&](u32 ordinal) {
    static const u8 zeros[kPageSize] = {};
    const Space& space = *pages_[ordinal].space;
    const u64 start = u64{pages_[ordinal].index} << kPageBits;
    const Image* image = PageTree::image_of(PageTree::find(version.get(), ordinal));
    const u8 *before = image ? image->bytes : zeros, *bytes = &space.bytes_[start];
    if (!image || image->shadow.empty()) {
      return std::memcmp(before, bytes, kPageSize) || !space.is_concrete(start, kPageSize);
    }
    for (u64 at = 0; at < kPageSize; ++at) {
      const u32 term = space.shadow_[start + at];
      if (term != image->shadow[at] || (!term && before[at] != bytes[at])) return true;
    }
    return false;
  };
  const auto has_size = [](u64 size, const Space& space) { return space.size() == size; };
  if (version != current_ ||
      !std::equal(saved.sizes.begin(), saved.sizes.end(), spaces_.begin(), has_size))
    return false;
  const auto found = std::find_if(dirty_.begin(), dirty_.end(), differs);
  if (found == dirty_.end()) return true;
  std::iter_swap(dirty_.begin(), found);  // It is the likeliest to differ the next time.
  return false;
}

// The node of the current version, copied first if another version shares it.
PageTree& Journal::own(u32 ordinal) {
  MemoryVersion& link = ordinal ? own(parent_of(ordinal)).children[place_of(ordinal)] : current_;
  if (!link) link = std::make_shared<PageTree>(ledger_);
  if (link.use_count() > 1) link = std::make_shared<PageTree>(*link);
  return *link;
}

std::shared_ptr<const Journal::Image> Journal::capture(Page page) {
  Space& space = *page.space;
  const u64 start = u64{page.index} << kPageBits;
  const bool concrete = space.is_concrete(start, kPageSize);
  space.flags_[page.index] &= ~(Space::DIRTY | (concrete ? Space::SYMBOLIC : 0));
  return std::make_shared<Image>(ledger_, &space.bytes_[start],
                                 concrete ? nullptr : &space.shadow_[start]);
}

void Journal::apply(Page page, const Image* image) {
  Space& space = *page.space;
  const u64 start = u64{page.index} << kPageBits;
  u8& flags = space.flags_[page.index];
  if (image) {
    std::copy_n(image->bytes, kPageSize, &space.bytes_[start]);
  } else {
    std::fill_n(&space.bytes_[start], kPageSize, 0);
  }
  if (image && !image->shadow.empty()) {
    std::copy_n(image->shadow.data(), kPageSize, &space.shadow_[start]);
    space.make_symbolic(page.index);
  } else if (flags & Space::SYMBOLIC) {
    std::fill_n(&space.shadow_[start], kPageSize, 0);
    flags &= ~Space::SYMBOLIC;
  }
  flags &= ~Space::DIRTY;
}

}  // namespace wasmtrail
