#include "access/access.hpp"

#include <algorithm>
#include <optional>

#include "access/access_check.hpp"
#include "access/candidates.hpp"
#include "exploration/exploration.hpp"
#include "memory/wide/gather.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kMostCellsRead = 1 << 18;  // The most cells that one load selects among.
// A write to this many cells or fewer updates each of them. A wider one becomes an overlay.
constexpr u64 kFewCells = 32;
constexpr u64 kMostCellsWritten = 1024;  // The most cells that a write updates one by one.
// A fill or copy of up to this many bytes is done as loads and stores, so its address stays
// symbolic.
constexpr u64 kShortLength = 64;
constexpr u64 kChunkSize = 1 << 21;  // Bytes filled or copied between checks for an interruption.

// How many candidates a write may cover on one path. Every byte that it may reach becomes symbolic,
// and a wide range is often a loose estimate. So such a range is split finely, though not into more
// paths than an enumeration allows.
u64 window_for_writing(const Candidates& candidates) {
  const u64 count = candidates.count();
  return count <= kMostCellsWritten ? count : std::clamp<u64>(count / 256, 16, kMostCellsWritten);
}

// Where a range may start, and where it ends at the latest.
struct Span {
  Spot start;
  u64 end;

  u64 size() const { return end - start.least; }
};

Spot fixed(u64 address) { return {number(32, address), address, address}; }

class Access {
 public:
  Access(Exploration& exploration, Space& space, Value address, u64 offset)
      : exploration_(exploration),
        terms_(exploration.terms),
        space_(space),
        check_(exploration, space, address, offset),
        address_(check_.address()),
        offset_(offset) {}

  Value load(u32 length) {
    // The word-at-a-time loops of string functions may read past the end, but not start there.
    const u32 checked = exploration_.state.reads_whole_words() ? 1 : length;
    Candidates cells = check_.cells(length, checked, Use::READ);
    if (cells.count() == 1) return space_.read(cells.front() + offset_, length);
    cells.narrow_to(kMostCellsRead);
    exploration_.run.spend_fuel(cells.count());
    return gather(terms_, space_, address_, cells.at_offset(offset_), length);
  }

  void store(Value value) {
    const u32 length = value.width / 8;
    Candidates cells = check_.cells(length, length, Use::WRITE);
    if (cells.is_bounded_by_limit()) cells.narrow_to(window_for_writing(cells));
    while (cells.count() > kFewCells && cells.back() - cells.front() > Overlays::kMostBytes)
      cells.halve();
    if (cells.count() > kFewCells && !cells.is_listed()) {
      const Value address = terms_.apply(Op::ADD, 32, address_, number(32, offset_));
      const Spot start{address, cells.front() + offset_, cells.back() + offset_, cells.stride()};
      if (lay({Overlay::Kind::WORD, start, number(32, length), value}, start.least,
              start.greatest + length))
        return;
    }
    cells.narrow_to(window_for_writing(cells));
    exploration_.state.note_effect();
    if (cells.count() == 1) return space_.write(cells.front() + offset_, value);
    // Cells that overlap are written by the byte, or each would be nested in all the later ones.
    const u32 part = cells.least_gap() < length ? 1 : length;
    for (u64 index = 0; index < cells.count(); ++index) {
      if (check_.has_ruled_out(cells[index])) continue;
      const Value here = is_at(cells[index]);
      for (u32 at = 0; at < length; at += part) {
        const Value bits = terms_.apply(Op::EXTRACT, 8 * part, value, number(8, 8 * at));
        write_if(here, cells[index] + offset_ + at, bits);
      }
    }
  }

  void check_range_bounds(Value length) { check_.range_bounds(length); }
  u64 check_range_guards(Value length, Use use) { return check_.range_guards(length, use); }

  // Checks a range, and leaves its address symbolic. Empty if it is too wide for an overlay.
  std::optional<Span> check_span(Value length, Use use) {
    if (!address_.term) check_range_guards(length, use);
    const std::optional<u64> end =
        address_.term ? check_.range_in_object(length, use) : space_.size();
    if (!end) return {};
    const Candidates starts(exploration_, address_, *end);
    const u64 most =
        length.term ? exploration_.trace.ranges().of(length.term).greatest() : length.bits;
    return Span{{address_, starts.front(), starts.back()}, std::min(*end, starts.back() + most)};
  }

  // Adds an overlay over the bytes from `first` to `end`. Returns false if the space refuses it.
  bool lay(Overlay overlay, u64 first, u64 end) {
    exploration_.run.spend_fuel((end - first) / 8);
    if (!space_.overlays.add(std::move(overlay), first, end)) return false;
    exploration_.state.note_effect();
    return true;
  }

  // Writes `part(index)` at each index that is below some of the possible lengths but not all.
  template <class Part>
  void write_tail(u64 start, Value length, u64 least, u64 end, u32 step, Part part) {
    for (u64 index = least / step * step; start + index + step <= end; index += step) {
      write_if(compare(Op::LT_U, number(32, index), length), start + index, part(index));
    }
  }

 private:
  Value compare(Op op, Value left, Value right) { return terms_.apply(op, 1, left, right); }
  Value is_at(u64 cell) { return compare(Op::EQ, address_, number(32, cell)); }

  void write_if(Value condition, u64 at, Value value) {
    const Value before = space_.read(at, value.width / 8);
    space_.write(at, terms_.apply(Op::SELECT, value.width, condition, value, before));
  }

  Exploration& exploration_;
  Terms& terms_;
  Space& space_;
  AccessCheck check_;
  Value address_;
  u64 offset_;
};

// Calls `visit(offset, size)` on the words that make up a short range.
template <class Visit>
void for_each_word(u64 length, Visit visit) {
  for (u64 offset = 0, size; offset < length; offset += size) {
    size = length - offset >= 4 ? 4 : 1;
    visit(offset, u32(size));
  }
}

// Calls `visit(offset, size)` on parts of a range, each too short to delay a stop.
template <class Visit>
void for_each_chunk(Exploration& exploration, u64 length, Visit visit) {
  for (u64 offset = 0; offset < length; offset += kChunkSize) {
    if (offset) exploration.halt_if_interrupted();
    visit(offset, std::min(kChunkSize, length - offset));
  }
}

bool copy_between_spans(Access& writing, Span written, Space& source, Span read, Value length) {
  // Neither range is longer than the other can be.
  const u64 most = std::min(written.size(), read.size());
  written.end = std::min(written.end, written.start.greatest + most);
  read.end = std::min(read.end, read.start.greatest + most);
  if (std::max(written.size(), read.size()) > Overlays::kMostBytes ||
      !source.overlays.are_allowed())
    return false;
  if (!most) return true;
  Image image = source.overlays.capture(read.start.least, read.end);
  return writing.lay({Overlay::Kind::COPY, written.start, length, {}, read.start, std::move(image)},
                     written.start.least, written.end);
}

// Narrows a length, by decisions, until the bytes that only some lengths write are few enough.
// Bytes from offset `reach` on do not count, since they do not change.
Candidates narrow_length(Exploration& exploration, const Space& space, Value length, u64 limit,
                         u64 reach = ~u64{0}) {
  Candidates lengths(exploration, length, std::min(limit, mask(32)));
  const bool is_loose = lengths.is_bounded_by_limit() || !space.overlays.are_allowed();
  const u64 window = is_loose ? window_for_writing(lengths) : lengths.count();
  const u64 most_bytes = is_loose ? 8 * kMostCellsWritten : Overlays::kMostBytes;
  const auto tail = [&] {
    return std::min(lengths.back(), reach) - std::min(lengths.front(), reach);
  };
  while (tail() && (lengths.count() > window || tail() > most_bytes)) lengths.halve();
  exploration.run.spend_fuel(std::min(lengths.back(), reach) / 8);
  return lengths;
}

}  // namespace

Value load(Exploration& exploration, Space& space, Value address, u64 offset, u32 length) {
  address = fixed_by_length(exploration, address);
  const u64 at = address.bits + offset;
  if (!address.term && at + length <= space.size() && is_unguarded(space, at, length, Use::READ)) {
    return space.read(at, length);
  }
  return Access(exploration, space, address, offset).load(length);
}

void store(Exploration& exploration, Space& space, Value address, u64 offset, Value value) {
  address = fixed_by_length(exploration, address);
  const u64 at = address.bits + offset, length = value.width / 8;
  if (!address.term && at + length <= space.size() &&
      is_unguarded(space, at, u32(length), Use::WRITE)) {
    exploration.state.note_effect();
    return space.write(at, value);
  }
  Access(exploration, space, address, offset).store(value);
}

void check_range(Exploration& exploration, Space& space, Value address, Value length, Use use) {
  AccessCheck check(exploration, space, address, 0);
  check.range_bounds(length);
  if (!address.term || !check.range_in_object(length, use)) check.range_guards(length, use);
}

void fill(Exploration& exploration, Space& space, Value address, Value pattern, Value length) {
  const u32 step = pattern.width / 8;
  length = fixed_by_length(exploration, exploration.terms.without_bounds(length));
  address = fixed_by_length(exploration, address);
  Access access(exploration, space, address, 0);
  access.check_range_bounds(length);
  if (address.term && !length.term && length.bits <= kShortLength) {
    for (u64 at = 0; at < length.bits; at += step) store(exploration, space, address, at, pattern);
    return;
  }
  if (exploration.terms.without_bounds(address).term && step == 1) {
    const std::optional<Span> span = access.check_span(length, Use::WRITE);
    if (span && span->size() <= Overlays::kMostBytes &&
        access.lay({Overlay::Kind::FILL, span->start, length, pattern}, span->start.least,
                   span->end))
      return;
  }
  const u64 start = access.check_range_guards(length, Use::WRITE);
  // Clearing fresh memory changes nothing, however much of it there is.
  u64 reach = space.size() - start;
  if (length.term && step == 1 && !pattern.term && !pattern.bits) {
    reach = std::min(reach, exploration.trace.ranges().of(length.term).greatest());
    reach = space.end_of_content(start, start + reach) - start;
  }
  const Candidates lengths = narrow_length(exploration, space, length, space.size() - start, reach);
  exploration.state.note_effect();
  const u64 certain = std::min(lengths.front(), reach);
  const u64 end = start + std::min(lengths.back(), reach);
  if (step == 1 || !(pattern.term || pattern.bits)) {
    for_each_chunk(exploration, certain, [&](u64 at, u64 size) {
      space.fill(start + at, step == 1 ? pattern : number(8, 0), size);
    });
  } else {
    for_each_chunk(exploration, certain / step * step, [&](u64 first, u64 size) {
      for (u64 at = first; at < first + size; at += step) space.write(start + at, pattern);
    });
  }
  if (step == 1 && end - start - certain > kFewCells &&
      access.lay({Overlay::Kind::FILL, fixed(start), length, pattern}, start + certain, end))
    return;
  access.write_tail(start, length, lengths.front(), end, step, [&](u64) { return pattern; });
}

void copy(Exploration& exploration, Space& space, Value address, Space& source, Value from,
          Value length) {
  length = fixed_by_length(exploration, exploration.terms.without_bounds(length));
  address = fixed_by_length(exploration, address), from = fixed_by_length(exploration, from);
  Access writing(exploration, space, address, 0), reading(exploration, source, from, 0);
  reading.check_range_bounds(length);
  writing.check_range_bounds(length);
  if ((address.term || from.term) && !length.term && length.bits <= kShortLength) {
    std::vector<Value> held;  // The ranges may overlap.
    for_each_word(length.bits, [&](u64 at, u32 size) {
      held.push_back(load(exploration, source, from, at, size));
    });
    auto next = held.begin();
    for_each_word(length.bits,
                  [&](u64 at, u32) { store(exploration, space, address, at, *next++); });
    return;
  }
  if (exploration.terms.without_bounds(address).term ||
      exploration.terms.without_bounds(from).term) {
    const std::optional<Span> read = reading.check_span(length, Use::READ);
    const std::optional<Span> written = read ? writing.check_span(length, Use::WRITE) : read;
    if (written && copy_between_spans(writing, *written, source, *read, length)) return;
  }
  const u64 origin = reading.check_range_guards(length, Use::READ);
  const u64 start = writing.check_range_guards(length, Use::WRITE);
  copy_unchecked(exploration, space, start, source, origin, length);
}

void copy_unchecked(Exploration& exploration, Space& space, u64 start, Space& source, u64 origin,
                    Value length, u64 most) {
  Access writing(exploration, space, number(32, start), 0);
  const u64 limit = std::min(space.size() - start, source.size() - origin);
  const Candidates lengths = narrow_length(exploration, space, length, limit, most);
  const u64 least = std::min(lengths.front(), most), greatest = std::min(lengths.back(), most);
  // Everything is read before anything is written, since the ranges may overlap.
  std::optional<Overlay> tail;
  std::vector<Value> held;
  if (greatest - least > kFewCells && source.overlays.are_allowed()) {
    tail = {Overlay::Kind::COPY,
            fixed(start),
            length,
            {},
            fixed(origin),
            source.overlays.capture(origin + least, origin + greatest)};
  }
  for (u64 index = least; !tail && index < greatest; ++index)
    held.push_back(source.read(origin + index, 1));
  exploration.state.note_effect();
  for_each_chunk(exploration, least, [&](u64 done, u64 size) {
    const u64 at = start > origin ? least - done - size : done;
    space.copy(start + at, source, origin + at, size);
  });
  if (tail && writing.lay(*tail, start + least, start + greatest)) return;
  writing.write_tail(start, length, least, start + greatest, 1, [&](u64 index) {
    return tail ? read_image(exploration.terms, tail->source, origin + index, 1)
                : held[index - least];
  });
}

}  // namespace wasmtrail
