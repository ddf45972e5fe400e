// Builds a load's term as a tree of selects over runs of equal cells, reading through overlays.
#include "memory/wide/gather.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <tuple>

#include "memory/space.hpp"

namespace wasmtrail {
namespace {

// More runs of equal numbers than this become a table.
constexpr size_t kMostRunsOfNumbers = 64;
// The most terms that `resolve` visits for one cell: enough for a word of eight bytes, each of
// which eight cells of a symbolic store cover.
constexpr int kMostNodesResolved = 100;

bool same(Value left, Value right) {
  return left.term == right.term && (left.term || left.bits == right.bits);
}

Window window_at(const Space& space, u64 address) { return space.window(address); }

Window window_at(const Image& image, u64 address) {
  const ImagePage& page = image.page_at(address);
  return {page.bytes + address % ImagePage::kSize, page.shadow + address % ImagePage::kSize};
}

// The end of the run of bytes that have the same shadow as this one, or `end` if that comes first.
u64 end_of_run(const Space& space, u64 address, u64 end) {
  const u32* first = space.window(address).shadow;
  return address +
         (std::find_if(first, first + (end - address), [&](u32 each) { return each != *first; }) -
          first);
}

u64 end_of_run(const Image& image, u64 address, u64 end) {
  const u32 shadow = *window_at(image, address).shadow;
  while (address < end && *window_at(image, address).shadow == shadow)
    address =
        image.page_at(address).is_uniform ? (address | (ImagePage::kSize - 1)) + 1 : address + 1;
  return std::min(address, end);
}

class Gather {
 public:
  Gather(Terms& terms, Value address, Cells cells)
      : terms_(terms), address_(address), all_(cells) {}

  template <class Bytes>
  Value read(const Bytes& bytes, u32 length) {
    return read(bytes, all_, length);
  }

 private:
  struct Run {
    u64 first;  // The lowest value of the address that gives this value.
    Value value;
  };

  template <class Bytes>
  Value read(const Bytes& bytes, Cells cells, u32 length) {
    std::vector<Run> runs;
    size_t runs_of_numbers = 0;
    for (u64 index = 0; index < cells.count;) {
      const u64 cell = cells[index++];
      const Window window = window_at(bytes, cell);
      Value value;
      if (!has_marker(terms_, window, length)) {
        int budget = kMostNodesResolved;
        value = value_at(bytes, cell, length);
        if (address_.term) value = resolve(value, cell - cells.offset, budget);
      } else if (std::equal(window.shadow + 1, window.shadow + length, window.shadow)) {
        value =
            read_through(*overlay_of(terms_, *window.shadow), cells.offset - all_.offset, length);
        index = cells.count_below(end_of_run(bytes, cell, cells.back() + length) - length + 1);
      } else {
        const auto part = [&](u32 at, u32 size) {
          return Gather(terms_, number(32, cell + at), {cell + at, 0, 1}).read(bytes, size);
        };
        value = by_halves(length, part);
      }
      if (!runs.empty() && same(runs.back().value, value)) continue;
      runs.push_back({cell - cells.offset, value});
      runs_of_numbers += !value.term;
    }
    if (runs_of_numbers > kMostRunsOfNumbers && !cells.listed) tabulate(runs, cells);
    return choose(runs.data(), runs.size());
  }

  Value value_at(const Space& space, u64 address, u32 length) {
    return space.read(address, length);
  }
  Value value_at(const Image& image, u64 address, u32 length) {
    return assemble(terms_, window_at(image, address), length);
  }

  template <class Part>
  Value by_halves(u32 length, Part part) {
    const Value low = part(0, length / 2), high = part(length / 2, length - length / 2);
    return terms_.apply(Op::CONCAT, 8 * length, high, low);
  }

  // The value `shift` bytes past the address, for the cells at which that lies within the overlay.
  Value read_through(const Overlay& overlay, u64 shift, u32 length) {
    const auto key = std::tuple(&overlay, shift, length);
    if (const auto known = known_.find(key); known != known_.end()) return known->second;
    const Cells cells =
        all_.shifted(shift).within(overlay.below.first, overlay.below.end - length + 1);
    std::optional<Value> value = overlay.kind == Overlay::Kind::WORD
                                     ? read_word(overlay, cells, length)
                                     : read_range(overlay, cells, length);
    if (!value) {
      value = by_halves(length,
                        [&](u32 at, u32 size) { return read_through(overlay, shift + at, size); });
    }
    return known_[key] = *value;
  }

  // Reads through an overlay of one word. Nothing if the read may lie only partly within the word.
  std::optional<Value> read_word(const Overlay& overlay, Cells cells, u32 length) {
    const i64 period = i64(std::gcd(cells.count > 1 ? cells.stride : 0, overlay.start.stride));
    const i64 distance = i64(cells.front() - overlay.start.least), size = overlay.data.width / 8;
    const auto may_start_at = [&](i64 at) { return (distance - at) % period == 0; };
    for (i64 at = 1 - i64(length); at < size; ++at) {
      if (may_start_at(at) && (at < 0 || at + length > size)) return {};
    }
    Value value = read(overlay.below, cells, length);
    for (i64 at = 0; at + length <= size; ++at) {
      if (!may_start_at(at)) continue;
      const Value hits = terms_.apply(Op::EQ, 1, plus(cells.offset - at), overlay.start.address);
      const Value part = terms_.apply(Op::EXTRACT, 8 * length, overlay.data, number(8, 8 * at));
      value = terms_.apply(Op::SELECT, 8 * length, hits, part, value);
    }
    return value;
  }

  std::optional<Value> read_range(const Overlay& overlay, Cells cells, u32 length) {
    const Spot &start = overlay.start, &origin = overlay.origin;
    const bool is_certain = !start.address.term && !overlay.length.term;
    if (length > 1 && !(is_certain && overlay.kind == Overlay::Kind::COPY)) return {};
    const Value index = terms_.apply(Op::SUB, 32, plus(cells.offset), start.address);
    const Value inside =
        is_certain ? number(1, 1) : terms_.apply(Op::LT_U, 1, index, overlay.length);
    Value written = overlay.data;
    if (overlay.kind == Overlay::Kind::COPY) {
      const u64 first = origin.least + cells.front() - std::min(start.greatest, cells.front());
      const u64 last = origin.greatest + cells.back() - start.least;
      const u64 stride =
          start.address.term || origin.address.term ? 1 : std::max<u64>(cells.stride, 1);
      const Cells sources = Cells{first, stride, (last - first) / stride + 1}.within(
          overlay.source.first, overlay.source.end - length + 1);
      if (!sources.count) return read(overlay.below, cells, length);
      const Value from = terms_.apply(Op::ADD, 32, index, origin.address);
      written = Gather(terms_, from, sources).read(overlay.source, length);
    }
    if (!inside.term && inside.bits) return written;
    return terms_.apply(Op::SELECT, 8, inside, written, read(overlay.below, cells, length));
  }

  Value plus(u64 offset) { return terms_.apply(Op::ADD, 32, address_, number(32, offset)); }

  // Replaces all the runs that are numbers by one table lookup.
  void tabulate(std::vector<Run>& runs, Cells cells) {
    const u64 first = runs.front().first;
    const u32 shift = trailing_zeros(cells.stride),
              bits = bit_length((cells.back() - cells.front()) >> shift);
    std::vector<u64> entries;
    u64 entry = 0;
    for (const Run& run : runs) {
      entries.resize((run.first - first) >> shift, entry);
      if (!run.value.term) entry = run.value.bits;
    }
    entries.resize(u64{1} << bits, entry);
    const Value index = terms_.apply(Op::EXTRACT, bits, plus(0 - first), number(8, shift));
    const Value looked_up = terms_.value_of(
        terms_.lookup(runs.front().value.width, terms_.term_of(index), std::move(entries)));
    for (Run& run : runs) run.value = run.value.term ? run.value : looked_up;
    runs.erase(
        std::unique(runs.begin(), runs.end(), [](Run x, Run y) { return same(x.value, y.value); }),
        runs.end());
  }

  // Simplifies `value`, given that the address is `cell`. That settles the conditions left by a
  // store to the same address, so what it wrote comes back as the same term.
  Value resolve(Value value, u64 cell, int& budget) {
    if (!value.term || --budget < 0) return value;
    const Node node = terms_[value.term];
    const auto part = [&](TermId id) { return resolve(terms_.value_of(id), cell, budget); };
    switch (node.op) {
      case Op::EQ: {
        if (!is_equation(node)) return value;
        const Node here = terms_[terms_.apply(Op::EQ, 1, address_, number(32, cell)).term];
        return is_equation(here) && here.a == node.a ? number(1, here.b == node.b) : value;
      }
      case Op::SELECT: {
        const Value condition = part(node.a);
        return condition.term ? value : part(condition.bits ? node.b : node.c);
      }
      case Op::CONCAT:
      case Op::EXTRACT:
      case Op::EXTEND_U: {
        const Value first = part(node.a), second = node.b ? part(node.b) : Value{};
        return terms_.apply(node.op, node.width, first, second);
      }
      default:
        return value;
    }
  }

  bool is_equation(const Node& node) const {
    return node.op == Op::EQ && terms_[node.b].op == Op::CONSTANT;
  }

  // A balanced tree of comparisons with the address.
  Value choose(const Run* runs, size_t count) {
    if (count == 1) return runs->value;
    const size_t half = count / 2;
    const Value low = choose(runs, half), high = choose(runs + half, count - half);
    const Value below = terms_.apply(Op::LT_U, 1, address_, number(32, runs[half].first));
    return terms_.apply(Op::SELECT, low.width, below, low, high);
  }

  Terms& terms_;
  const Value address_;
  const Cells all_;
  std::map<std::tuple<const Overlay*, u64, u32>, Value> known_;
};

}  // namespace

Value gather(Terms& terms, const Space& space, Value address, Cells cells, u32 length) {
  return Gather(terms, address, cells).read(space, length);
}

Value read_image(Terms& terms, const Image& image, u64 address, u32 length) {
  return Gather(terms, number(32, address), {address, 0, 1}).read(image, length);
}

// Takes the longest runs of one term's bytes, so a stored word comes back as the same term.
Value assemble(Terms& terms, Window window, u32 length) {
  Value whole;
  for (u32 from = 0, count; from < length; from += count) {
    const u32* shadow = window.shadow + from;
    const auto continues = [&](u32 at) {
      return *shadow ? shadow[at] == *shadow + at && *shadow % 8 + at < 8 : !shadow[at];
    };
    for (count = 1; from + count < length && continues(count);) ++count;
    u64 bits;
    std::memcpy(&bits, window.bytes, sizeof bits);
    Value part = *shadow ? Value{0, *shadow / 8, terms[*shadow / 8].width}
                         : number(8 * count, bits >> 8 * from);
    if (part.width != 8 * count) {
      part = terms.apply(Op::EXTRACT, 8 * count, part, number(8, *shadow % 8 * 8));
    }
    whole = from ? terms.apply(Op::CONCAT, whole.width + part.width, part, whole) : part;
  }
  return whole;
}

}  // namespace wasmtrail
