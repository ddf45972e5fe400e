// Captures images of a space, and marks the bytes that a new overlay covers.
#include "memory/wide/overlays.hpp"

#include <algorithm>
#include <string_view>

#include "memory/guards.hpp"

namespace wasmtrail {
namespace {

std::string_view content_of(const ImagePage& page) {
  return {reinterpret_cast<const char*>(&page), offsetof(ImagePage, cost)};
}

}  // namespace

size_t Overlays::ByContent::operator()(const ImagePage& page) const {
  return std::hash<std::string_view>()(content_of(page));
}

bool Overlays::ByContent::operator()(const ImagePage& left, const ImagePage& right) const {
  return content_of(left) == content_of(right);
}

bool Overlays::are_allowed() const { return !space_.guards || !space_.guards->tracks_writes; }

Image Overlays::capture(u64 first, u64 end) {
  constexpr u64 kSize = ImagePage::kSize;
  Image image{first, end};
  for (u64 start = first / kSize * kSize; start < end; start += kSize) {
    // What lies outside the range is left zero, so it makes no difference between images.
    const u64 from = std::max(start, first),
              size = std::min(start + kSize + ImagePage::kSpill, end) - from;
    ImagePage page{};
    const Window window = space_.window(from);
    std::copy_n(window.bytes, size, page.bytes + (from - start));
    std::copy_n(window.shadow, size, page.shadow + (from - start));
    const ImagePage* kept = image.pages.empty() ? nullptr : image.pages.back();
    if (!kept || !ByContent()(*kept, page)) {
      page.is_uniform = std::equal(page.shadow + 1, page.shadow + kSize, page.shadow);
      for (u64 at = 0; at < kSize; at += page.is_uniform ? kSize : 1) {
        if (const Overlay* overlay = overlay_of(terms_, page.shadow[at]))
          page.cost = std::max(page.cost, overlay->cost());
      }
      kept = &*pages_.insert(page).first;
    }
    image.pages.push_back(kept);
    image.cost = std::max(image.cost, kept->cost);
  }
  return image;
}

bool Overlays::add(Overlay overlay, u64 first, u64 end) {
  if (!are_allowed()) return false;
  const bool is_certain = !overlay.start.address.term && !overlay.length.term;
  overlay.below = capture(first, end);
  if (overlay.cost() > kMostCost) return false;
  const u64 address = reinterpret_cast<u64>(&overlays_.emplace_back(std::move(overlay)));
  const Value marker{0, terms_.constant(64, address), 8};
  // Forbidden bytes, such as red zones, get no marker: a write that reaches them traps.
  for (const Guards* guards = is_certain ? nullptr : space_.guards; first < end;) {
    const u64 stop = guards ? guards->find(first, end, guard::kForbidden) : end;
    space_.fill(first, marker, stop - first);
    first = guards ? guards->find_without(stop, end, guard::kForbidden) : end;
  }
  return true;
}

}  // namespace wasmtrail
