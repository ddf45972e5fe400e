#include "checks/heap/leaks.hpp"

#include <algorithm>

#include "machine/machine.hpp"
#include "memory/candidates.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kWord = 4;
constexpr u64 kMostChoices = 1024;

class Marking {
 public:
  // A step of one finds the pointers in packed structures.
  Marking(Sanitizer& sanitizer, const std::vector<Heap::Block>& blocks, u64 step)
      : sanitizer_(sanitizer), blocks_(blocks), step_(step), is_kept_(blocks.size()) {}

  bool keeps_all() const { return kept_count_ == blocks_.size(); }
  bool keeps(size_t index) const { return is_kept_[index]; }

  void mark(Value word) {
    if (word.term) return doubtful_.push_back(word);
    const auto starts_above = [](u64 address, Heap::Block block) { return address < block.base; };
    if (word.bits < blocks_.front().base) return;
    const auto above = std::upper_bound(blocks_.begin(), blocks_.end(), word.bits, starts_above);
    const size_t index = above - blocks_.begin() - 1;
    const Heap::Block block = blocks_[index];
    if (word.bits - block.base >= std::max(block.extent, 1u) || is_kept_[index]) return;
    is_kept_[index] = true;
    ++kept_count_;
    unsearched_.push_back(block);
  }

  void search(const Space& space, u64 first, u64 end) {
    for (u64 at = aligned(first, kWord); at + kWord <= end;) {
      const u64 page_end = (at | (kPageSize - 1)) + 1;
      const bool is_plain = !(space.any_flags(at, 1) & Space::SYMBOLIC);
      for (; space.was_ever_written(at) && at < page_end && at + kWord <= end; at += step_) {
        if (space.guards && space.guards->at(at) & (guard::kForbidden | guard::kUnwritten))
          continue;
        u32 bits;
        std::memcpy(&bits, space.bytes() + at, sizeof bits);
        if (is_plain || space.is_concrete(at, kWord)) {
          mark(number(32, bits));
        } else if (at % kWord == 0) {
          mark(space.read(at, kWord));
        }
      }
      at = page_end;
    }
  }

  // Words that depend on the input come last, so that they make no paths if no block needs them.
  void finish() {
    while (!keeps_all() && !(unsearched_.empty() && doubtful_.empty())) {
      if (unsearched_.empty()) {
        const Value word = doubtful_.back();
        doubtful_.pop_back();
        mark(number(32, settle(word)));
      } else {
        const Heap::Block block = unsearched_.back();
        unsearched_.pop_back();
        search(sanitizer_.memory, block.base, u64{block.base} + block.extent);
      }
    }
  }

 private:
  // A choice among pointers is decided. Anything vaguer is taken as it is under this input.
  u64 settle(Value word) {
    Machine& machine = sanitizer_.machine;
    if (machine.unwritten) word = machine.unwritten->as_zeros(word);
    Candidates values(machine, word, mask(32));
    const auto points_into = [&](Heap::Block block) {
      return block.base <= values.back() && values.front() <= u64{block.base} + block.extent;
    };
    const auto holds_all = [&](Heap::Block block) {
      return block.base <= values.front() && values.back() < u64{block.base} + block.extent;
    };
    while (values.count() > 1 && values.count() <= kMostChoices &&
           std::any_of(blocks_.begin(), blocks_.end(), points_into) &&
           std::none_of(blocks_.begin(), blocks_.end(), holds_all)) {
      values.halve();
    }
    return machine.evaluator.bits(word);
  }

  Sanitizer& sanitizer_;
  const std::vector<Heap::Block>& blocks_;  // Live, by address.
  const u64 step_;
  std::vector<bool> is_kept_;
  size_t kept_count_ = 0;
  std::vector<Heap::Block> unsearched_;
  std::vector<Value> doubtful_;
};

void mark_roots(Sanitizer& sanitizer, Marking& marking, const std::vector<Heap::Block>& blocks) {
  const Space& globals = sanitizer.machine.spaces.front();
  u64 end = 0;
  while (end < globals.size() && globals.was_ever_written(end)) end += kPageSize;
  marking.search(globals, 0, end);

  u64 first = sanitizer.locals.stack_pointer();
  for (const Heap::Block block : blocks) {
    marking.search(sanitizer.memory, first, block.base);
    first = u64{block.base} + block.extent;
  }
  marking.search(sanitizer.memory, first, sanitizer.memory.size());
}

}  // namespace

std::vector<u32> find_leaks(Sanitizer& sanitizer, const std::vector<Value>& roots) {
  if (!sanitizer.heap.live_count()) return {};
  sanitizer.machine.note_effect();  // Nothing could go on from a snapshot of the end.
  std::vector<Heap::Block> blocks = sanitizer.heap.blocks();
  const auto is_freed = [](Heap::Block block) { return block.is_freed; };
  blocks.erase(std::remove_if(blocks.begin(), blocks.end(), is_freed), blocks.end());
  std::sort(blocks.begin(), blocks.end(), [](auto a, auto b) { return a.base < b.base; });

  std::vector<Heap::Block> lost;
  for (const u64 step : {kWord, u64{1}}) {
    Marking marking(sanitizer, blocks, step);
    for (const Value root : roots) {
      if (root.width == 32) marking.mark(root);
    }
    for (const Heap::Block block : blocks) {
      if (block.is_kept) marking.mark(number(32, block.base));
    }
    mark_roots(sanitizer, marking, blocks);
    marking.finish();
    if (marking.keeps_all()) return {};
    lost.clear();
    for (size_t index = 0; index < blocks.size(); ++index) {
      if (!marking.keeps(index)) lost.push_back(blocks[index]);
    }
  }

  Marking among_lost(sanitizer, lost, kWord);
  for (const Heap::Block block : lost) {
    among_lost.search(sanitizer.memory, block.base, u64{block.base} + block.extent);
  }
  std::vector<u32> bases;
  for (const bool is_indirect : {false, true}) {
    for (size_t index = 0; index < lost.size(); ++index) {
      if (among_lost.keeps(index) == is_indirect) bases.push_back(lost[index].base);
    }
  }
  return bases;
}

}  // namespace wasmtrail
