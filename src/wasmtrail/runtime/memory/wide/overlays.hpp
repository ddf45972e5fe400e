// An overlay is a write whose place or length is symbolic, kept whole over all bytes it may reach.
//
// Those bytes only hold a marker. Reading one builds its term from the write and from an image of
// what lay below, as the theory of arrays would. So the write costs no term for each byte.
#pragma once

#include <deque>
#include <unordered_set>
#include <vector>

#include "terms/terms.hpp"

namespace wasmtrail {

class Space;
struct Overlay;

// Eight bytes of a space, and their shadows.
struct Window {
  const u8* bytes;
  const u32* shadow;
};

// A marker is the only constant that a shadow holds: the address of its overlay.
inline const Overlay* overlay_of(const Terms& terms, u32 shadow) {
  const Node& node = terms[shadow / 8];
  return node.op == Op::CONSTANT ? reinterpret_cast<const Overlay*>(node.payload) : nullptr;
}

// One page of an image, with the next `kSpill` bytes so that no read spans two. Equal pages are
// kept once, however many images hold them.
struct ImagePage {
  static constexpr u64 kSize = 256, kSpill = 8;

  u8 bytes[kSize + kSpill];
  u32 shadow[kSize + kSpill];
  u32 cost;         // The highest `Overlay::cost` of the markers on the page.
  bool is_uniform;  // Every byte has the same shadow.
};

// A copy of what a range of a space held at some time.
struct Image {
  u64 first = 0, end = 0;
  std::vector<const ImagePage*> pages = {};
  u32 cost = 0;

  const ImagePage& page_at(u64 address) const {
    return *pages[address / ImagePage::kSize - first / ImagePage::kSize];
  }
};

// A symbolic address, with its bounds.
struct Spot {
  Value address;
  u64 least, greatest;
  u64 stride = 1;  // Divides the address's distance from `least`.
};

struct Overlay {
  enum class Kind { WORD, FILL, COPY };

  Kind kind;
  Spot start;
  Value length;
  Value data = {};                // The word, or the byte to fill with.
  Spot origin = {};               // Where a copy reads from.
  Image source = {}, below = {};  // What a copy reads, and what the write covers.

  // How many overlays a read may have to go through.
  u32 cost() const { return 1 + below.cost + source.cost; }
};

// The overlays of one space. Like terms, they are not freed when a snapshot is restored.
class Overlays {
 public:
  // The highest `Overlay::cost`. It bounds a read's recursion, and the size of the term it builds.
  static constexpr u32 kMostCost = 256;
  static constexpr u64 kMostBytes = 1 << 20;  // The widest reach of one symbolic write.

  Overlays(Terms& terms, Space& space) : terms_(terms), space_(space) {}

  bool empty() const { return overlays_.empty(); }
  // False if uninitialised bytes are tracked, which needs to know exactly which bytes are written.
  bool are_allowed() const;
  Image capture(u64 first, u64 end);
  // Lays an overlay over a range. False, with no change, if not allowed or too costly to read.
  bool add(Overlay overlay, u64 first, u64 end);

 private:
  struct ByContent {
    size_t operator()(const ImagePage& page) const;
    bool operator()(const ImagePage& left, const ImagePage& right) const;
  };

  Terms& terms_;
  Space& space_;
  std::deque<Overlay> overlays_;
  std::unordered_set<ImagePage, ByContent, ByContent> pages_;
};

}  // namespace wasmtrail
