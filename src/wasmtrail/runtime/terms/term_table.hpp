// An array indexed by term, whose entries start as zero bits and take memory only once written. A
// long input has a million terms, of which a run may look at a few.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <type_traits>

#include "base/reservation.hpp"

namespace wasmtrail {

template <class Entry>
class TermTable {
  static_assert(std::is_trivially_copyable_v<Entry>);

 public:
  size_t size() const { return size_; }
  Entry& operator[](size_t index) const { return entries_[index]; }

  // Grows the table to at least this size.
  void resize(size_t size) {
    if (size > capacity_) move_to((2 * size / kBlock + kLeastBlocks) * kBlock);
    size_ = std::max(size_, size);
  }

 private:
  static constexpr size_t kBlock = 256, kLeastBlocks = 64;  // Entries per block; spare blocks.

  // Blocks of zeros are not copied, since writing them would make them resident.
  void move_to(size_t capacity) {
    static constexpr char kZeros[kBlock * sizeof(Entry)] = {};
    auto room = std::make_unique<Reservation<Entry>>(capacity);
    for (size_t at = 0; at < size_; at += kBlock) {
      if (std::memcmp(entries_ + at, kZeros, sizeof kZeros))
        std::copy_n(entries_ + at, kBlock, room->get() + at);
    }
    room_ = std::move(room);
    entries_ = room_->get();
    capacity_ = capacity;
  }

  Entry* entries_ = nullptr;
  size_t size_ = 0, capacity_ = 0;
  std::unique_ptr<Reservation<Entry>> room_;
};

}  // namespace wasmtrail
