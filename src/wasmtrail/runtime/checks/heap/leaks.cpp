#include "checks/heap/leaks.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "access/candidates.hpp"
#include "checks/heap/provenance.hpp"
#include "exploration/exploration.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kWord = 4;
// How many bytes outside its block a pointer's constant part may lie, as in `p - '0' + c`.
constexpr u64 kMostDisplacement = 1 << 16;

// The mark phase of a conservative collector. Where a pointer or a size depends on the input,
// whether a block is kept is a decision.
class Marking {
 public:
  // `step` is the distance in bytes between the words searched. One finds packed pointers too.
  Marking(Sanitizer& sanitizer, const std::vector<Heap::Block>& blocks, u64 step)
      : sanitizer_(sanitizer),
        exploration_(sanitizer.exploration),
        terms_(exploration_.terms),
        blocks_(blocks),
        step_(step),
        is_kept_(blocks.size()) {}

  bool keeps_all() const { return kept_count_ == blocks_.size(); }
  bool keeps(size_t index) const { return is_kept_[index]; }

  // Keeps the block that `word` points to. `edge` is the address of the word if it may lie past the
  // end of its own object, and else zero.
  void mark(Value word, u64 edge = 0) {
    if (word.term) return doubtful_.push_back({word, edge});
    const std::optional<size_t> index = index_of(word.bits);
    if (!index || is_kept_[*index]) return;
    const bool may_point_past =
        word.bits > blocks_[*index].base && sanitizer_.guards.at(word.bits) & guard::kEdge;
    edge || may_point_past ? doubtful_.push_back({word, edge}) : keep(*index);
  }

  void search(const Space& space, u64 first, u64 end) {
    for (u64 at = aligned(first, kWord); at + kWord <= end;) {
      const u64 page_end = (at | (kPageSize - 1)) + 1;
      for (; space.was_ever_written(at) && at < page_end && at + kWord <= end; at += step_) {
        if (space.guards && space.guards->at(at) & (guard::kForbidden | guard::kUninitialised))
          continue;
        const u64 edge = space.guards && space.guards->at(at + kWord - 1) & guard::kEdge ? at : 0;
        u32 bits;
        std::memcpy(&bits, space.bytes() + at, sizeof bits);
        const bool is_plain =
            !(space.any_flags(at, kWord) & Space::SYMBOLIC) || space.is_concrete(at, kWord);
        mark(is_plain ? number(32, bits) : space.read(at, kWord), edge);
      }
      at = page_end;
    }
  }

  // Decisions come last, so that none is made about a block that a plain pointer keeps. The highest
  // block goes first, since it is usually the newer blocks that point to the older.
  void finish() {
    while (!keeps_all()) {
      if (!unsearched_.empty()) {
        const Heap::Block block = unsearched_.back();
        unsearched_.pop_back();
        search(sanitizer_.memory, block.base, u64{block.base} + block.extent);
      } else if (!doubtful_.empty()) {
        for (const Doubt doubt : std::exchange(doubtful_, {})) add_conditions(doubt);
      } else if (!conditions_.empty()) {
        const auto entry = conditions_.extract(std::prev(conditions_.end()));
        if (!is_kept_[entry.key()] && exploration_.decide(entry.mapped())) keep(entry.key());
      } else {
        break;
      }
    }
  }

  // As `finish`, but by the current input and without decisions. It only orders a message.
  void finish_for_this_input() {
    for (const Doubt doubt : doubtful_) {
      const std::optional<size_t> index = index_of(exploration_.evaluator.bits(doubt.word));
      if (index && exploration_.evaluator.bits(points_into(doubt, *index))) keep(*index);
    }
  }

 private:
  // A word that keeps a block for some inputs only.
  struct Doubt {
    Value word;
    u64 edge;
  };

  // The first block that starts above this address.
  size_t index_above(u64 address) const {
    const auto starts_above = [](u64 address, Heap::Block block) { return address < block.base; };
    return std::upper_bound(blocks_.begin(), blocks_.end(), address, starts_above) -
           blocks_.begin();
  }

  // The block that holds this address at its greatest size. An empty one holds its base.
  std::optional<size_t> index_of(u64 address) const {
    if (address < blocks_.front().base) return {};
    const size_t index = index_above(address) - 1;
    if (address - blocks_[index].base >= std::max(blocks_[index].extent, 1u)) return {};
    return index;
  }

  void keep(size_t index) {
    if (is_kept_[index]) return;
    is_kept_[index] = true;
    ++kept_count_;
    unsearched_.push_back(blocks_[index]);
  }

  void add_conditions(Doubt doubt) {
    doubt.word = terms_.without_bounds(doubt.word);
    if (exploration_.uninitialised) doubt.word = exploration_.uninitialised->as_zeros(doubt.word);
    const TermId word = terms_.term_of(doubt.word);
    const Interval range = exploration_.trace.ranges().of(word);
    for (const size_t index : blocks_meant_by(word)) {
      if (is_kept_[index] || !range.meets({blocks_[index].base, blocks_[index].extent, 32}))
        continue;
      Value& condition = conditions_.try_emplace(index, number(1, 0)).first->second;
      condition = terms_.apply(Op::OR, 1, condition, points_into(doubt, index));
    }
  }

  // The blocks that `word` may be derived from. Leaving out one that it reaches only by chance can
  // only find more leaks.
  std::vector<size_t> blocks_meant_by(TermId word) {
    std::vector<size_t> indices;
    const Provenance::Numbers& addresses = provenance_.of(word);
    for (size_t index = 0; !addresses && index < blocks_.size(); ++index) indices.push_back(index);
    for (const u64 address : addresses.value_or(std::vector<u64>())) {
      const size_t above = index_above(address);
      if (above &&
          address - blocks_[above - 1].base < blocks_[above - 1].extent + kMostDisplacement)
        indices.push_back(above - 1);
      if (above < blocks_.size() && blocks_[above].base - address < kMostDisplacement &&
          !index_of(address))
        indices.push_back(above);
    }
    indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
    return indices;
  }

  Value points_into(Doubt doubt, size_t index) {
    const u32 base = blocks_[index].base;
    const Value offset = terms_.apply(Op::SUB, 32, doubt.word, number(32, base));
    const Value is_inside = terms_.apply(Op::LT_U, 1, offset, sanitizer_.heap.size_of_block(base));
    Value holds =
        terms_.apply(Op::OR, 1, is_inside, terms_.apply(Op::EQ, 1, offset, number(32, 0)));
    if (!doubt.edge) return holds;
    for (const SizedObject& own : sanitizer_.sized.overlapping(doubt.edge, doubt.edge + 1)) {
      const Value reach = number(32, doubt.edge + kWord - own.base);
      holds = terms_.apply(Op::AND, 1, holds, terms_.apply(Op::LE_U, 1, reach, own.size));
    }
    return holds;
  }

  Sanitizer& sanitizer_;
  Exploration& exploration_;
  Terms& terms_;
  const std::vector<Heap::Block>& blocks_;  // Live, by address.
  const u64 step_;
  std::vector<bool> is_kept_;
  size_t kept_count_ = 0;
  std::vector<Heap::Block> unsearched_;
  std::vector<Doubt> doubtful_;
  std::map<size_t, Value> conditions_;  // By block, the undecided condition that keeps it.
  Provenance provenance_{terms_};
};

void mark_roots(Sanitizer& sanitizer, Marking& marking, const std::vector<Heap::Block>& blocks) {
  const Space& globals = sanitizer.exploration.state.spaces.front();
  u64 end = 0;
  while (end < globals.size() && globals.was_ever_written(end)) end += kPageSize;
  marking.search(globals, 0, end);

  u64 first = pick(sanitizer.exploration, sanitizer.stack_pointer());
  for (const Heap::Block block : blocks) {
    marking.search(sanitizer.memory, first, block.base);
    first = u64{block.base} + block.extent;
  }
  marking.search(sanitizer.memory, first, sanitizer.memory.size());
}

}  // namespace

std::vector<u32> find_leaks(Sanitizer& sanitizer, const std::vector<Value>& roots) {
  if (!sanitizer.heap.live_count()) return {};
  // The run has ended, so a snapshot here could not be resumed.
  sanitizer.exploration.state.note_effect();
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
  among_lost.finish_for_this_input();
  std::vector<u32> bases;
  for (const bool is_indirect : {false, true}) {
    for (size_t index = 0; index < lost.size(); ++index) {
      if (among_lost.keeps(index) == is_indirect) bases.push_back(lost[index].base);
    }
  }
  return bases;
}

}  // namespace wasmtrail
