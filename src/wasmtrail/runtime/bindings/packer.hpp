// Turns the inputs of branches into patches, and encodes what they have in common only once.
#pragma once

#include <nanobind/nanobind.h>

#include <unordered_map>

#include "exploration/branch.hpp"
#include "terms/patch.hpp"

namespace wasmtrail {

// An input is up to three patches: an anchor that many runs share, what the branch's run changed
// in that, and what the branch changes in turn.
class Packer {
 public:
  // The patches that are shared with other branches, and the branch's own.
  nanobind::tuple pack(const Branch& branch) {
    const bool is_short = branch.base->size() <= kLongestUnshared;
    std::string own = is_short ? patch::between({}, *branch.base) : "";
    patch::append(own, branch.changes);
    return nanobind::make_tuple(is_short ? nanobind::tuple() : shared(branch.base), bytes(own));
  }

 private:
  static constexpr size_t kLongestUnshared = 32;  // A base of so few inputs is not shared.

  struct Packed {
    std::weak_ptr<const Assignment> base;  // Lets the assignment be freed before the packer is.
    nanobind::tuple patches;
  };

  static nanobind::bytes bytes(const std::string& patch) {
    return nanobind::bytes(patch.data(), patch.size());
  }

  nanobind::tuple shared(const std::shared_ptr<const Assignment>& base) {
    Packed& packed = by_base_[base.get()];
    if (packed.base.expired()) packed = {base, relative_to_anchor(base)};
    return packed.patches;
  }

  // Encodes `base` against the anchor. It becomes the anchor once the differences so far have taken
  // as many bytes as the anchor did.
  nanobind::tuple relative_to_anchor(const std::shared_ptr<const Assignment>& base) {
    if (anchor_) {
      const std::string difference = patch::between(*anchor_, *base);
      spent_ += difference.size();
      if (spent_ < anchor_patch_.size())
        return nanobind::make_tuple(anchor_patch_, bytes(difference));
    }
    anchor_ = base;
    anchor_patch_ = bytes(patch::between({}, *base));
    spent_ = 0;
    return nanobind::make_tuple(anchor_patch_);
  }

  std::unordered_map<const Assignment*, Packed> by_base_;
  std::shared_ptr<const Assignment> anchor_;
  nanobind::bytes anchor_patch_;
  size_t spent_ = 0;
};

}  // namespace wasmtrail
