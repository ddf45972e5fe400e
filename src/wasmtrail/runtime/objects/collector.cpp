// Marks the objects that the roots reach, and joins the space between them into holes.
#include "objects/collector.hpp"

#include <algorithm>
#include <unordered_set>

namespace wasmtrail {
namespace {

// The fewest bytes that may be allocated between two collections.
constexpr u32 kLeastAllowance = 1 << 20;

class Collector {
 public:
  Collector(Exploration& exploration, Space& headers, Control& control)
      : exploration_(exploration),
        headers_(headers),
        objects_(exploration.state.spaces[control.objects]),
        descriptors_(exploration.state.spaces[control.descriptors]),
        control_(control),
        unreached_((control.top - kFirstObject) / kGranule) {
    for (u32 at = kFirstObject; at < control.top; at += header(at).size) {
      unreached_[granule(at)] = header(at).descriptor != 0;
    }
  }

  void mark() {
    reach(control_.thrown);
    reach(control_.caught);
    scan(headers_, kRootStack, control_.root_stack_top);
    for (u32 index = 0; index < control_.root_range_count; ++index) {
      const auto range = fetch<RootRange>(headers_, kRootRanges + index * sizeof(RootRange));
      const Space& space = exploration_.state.spaces[range.space];
      scan(space, range.start, range.size == kWholeSpace ? space.size() : range.start + range.size);
    }
    while (!pending_.empty()) {
      const u32 object = pending_.back();
      pending_.pop_back();
      scan_object(object);
    }
  }

  void sweep() {
    u32 free_from = kFirstObject, live = 0;
    for (u32 at = kFirstObject; at < control_.top; at += header(at).size) {
      if (!header(at).descriptor || unreached_[granule(at)]) continue;
      const Header first = header(free_from), hole{0, at - free_from};
      if (hole.size && (first.descriptor || first.size != hole.size))
        put(headers_, free_from, hole);
      live += header(at).size;
      free_from = at + header(at).size;
    }
    exploration_.run.spend_fuel((control_.top - kFirstObject + scanned_) / kGranule);
    control_.cursor = kFirstObject;
    control_.top = free_from;
    // The allowance grows with the work of this collection, so the cost per byte stays constant.
    control_.allowance = u32(std::clamp<u64>(live + scanned_ / 2, kLeastAllowance, 1 << 28));
  }

 private:
  static size_t granule(u64 object) { return (object - kFirstObject) / kGranule; }
  Header header(u32 at) const { return fetch<Header>(headers_, at); }

  void reach(u64 reference) {
    if (reference < kFirstObject || reference >= control_.top || reference % kGranule) return;
    if (!unreached_[granule(reference)]) return;
    unreached_[granule(reference)] = false;
    pending_.push_back(u32(reference));
  }

  // Marks every object that a symbolic reference may point to on this path.
  void reach_all(TermId root) {
    for (std::vector<TermId> choices{root}; !choices.empty();) {
      const TermId id = choices.back();
      const Node node = exploration_.terms[id];
      choices.pop_back();
      if (node.op == Op::CONSTANT) {
        reach(node.payload);
      } else if (!seen_.insert(id).second) {
        continue;
      } else if (node.op == Op::SELECT) {
        choices.insert(choices.end(), {node.b, node.c});
      } else if (!has_reached_all_) {
        const Interval range = exploration_.trace.ranges().of(id);
        const u64 first = std::max<u64>(range.least() / kGranule * kGranule, kFirstObject);
        const u64 last = std::min<u64>(range.greatest(), control_.top);
        for (u64 at = first; at <= last; at += kGranule) reach(at);
        has_reached_all_ = first == kFirstObject && last == control_.top;
      }
    }
  }

  void scan(const Space& space, u64 start, u64 end) {
    scanned_ += end - start;
    for (u64 at = start; at < end; at += sizeof(u32)) {
      const Value reference = space.read(at, sizeof(u32));
      reference.term ? reach_all(reference.term) : reach(reference.bits);
    }
  }

  void scan_object(u32 object) {
    const auto [descriptor, size] = header(object);
    const auto type = fetch<Descriptor>(descriptors_, descriptor);
    const u64 offsets = descriptor + sizeof type + (type.depth + 1) * sizeof(u32);
    for (u32 index = 0; index < type.reference_count; ++index) {
      const u64 at = object + fetch<u32>(descriptors_, offsets + index * sizeof(u32));
      scan(objects_, at, type.element_size ? object + size : at + sizeof(u32));
    }
  }

  Exploration& exploration_;
  Space& headers_;
  const Space &objects_, &descriptors_;
  Control& control_;
  std::vector<bool> unreached_;  // For each granule: whether an unmarked object starts there.
  std::vector<u32> pending_;
  std::unordered_set<TermId> seen_;
  bool has_reached_all_ = false;
  u64 scanned_ = 0;
};

}  // namespace

void collect(Exploration& exploration, Space& headers, Control& control) {
  Collector collector(exploration, headers, control);
  collector.mark();
  collector.sweep();
}

}  // namespace wasmtrail
