// Mutations of a byte string. Each may leave it too long, and returns false if it cannot apply.
#include <string_view>

#include "mutation/mutations.hpp"

namespace wasmtrail {
namespace {

using Text = std::string;
constexpr size_t kMostRepeats = 128;  // Copies that `repeat_part` inserts.

char some_byte(const Means& m) {
  switch (m.random.below(4)) {
    case 0:
    case 1:
      if (!m.dictionary.bytes.empty()) return m.random.among(m.dictionary.bytes);
      [[fallthrough]];
    case 2:
      return char(' ' + m.random.below(95));
    default:
      return char(m.random.bits());
  }
}

// A position to insert at. The end is favoured, since most parsers are waiting for more there.
size_t some_gap(const Text& text, const Means& m) {
  return m.random.one_in(4) ? text.size() : m.random.below(text.size() + 1);
}

std::string_view some_part(const Text& text, const Means& m) {
  const size_t length = m.random.extent(text.size());
  return std::string_view(text).substr(m.random.below(text.size() - length + 1), length);
}

bool put(Text& text, std::string_view part, const Means& m) {
  text.replace(some_gap(text, m), m.random.one_in(2) ? part.size() : 0, part);
  return true;
}

Text written(u64 number, size_t size, bool is_big_endian) {
  Text bytes(size, '\0');
  for (size_t at = 0; at < size; ++at)
    bytes[is_big_endian ? size - 1 - at : at] = char(number >> 8 * at);
  return bytes;
}

bool erase_part(Text& text, size_t, const Means& m) {
  if (text.empty()) return false;
  const std::string_view part = some_part(text, m);
  text.erase(part.data() - text.data(), part.size());
  return true;
}

bool truncate(Text& text, size_t, const Means& m) {
  if (text.empty()) return false;
  text.resize(text.size() - m.random.extent(text.size()));
  return true;
}

bool insert_byte(Text& text, size_t, const Means& m) {
  text.insert(some_gap(text, m), 1, some_byte(m));
  return true;
}

bool insert_run(Text& text, size_t capacity, const Means& m) {
  const char byte = m.random.one_in(2) ? some_byte(m) : m.random.one_in(4) ? '\xff' : '\0';
  text.insert(some_gap(text, m), m.random.extent(capacity), byte);
  return true;
}

bool change_byte(Text& text, size_t, const Means& m) {
  if (!text.empty()) text[m.random.below(text.size())] = some_byte(m);
  return !text.empty();
}

bool flip_bit(Text& text, size_t, const Means& m) {
  if (!text.empty()) text[m.random.below(text.size())] ^= char(1 << m.random.below(8));
  return !text.empty();
}

bool copy_part(Text& text, size_t, const Means& m) {
  return !text.empty() && put(text, Text(some_part(text, m)), m);
}

// Repeats a part many times, which makes long lists and deep nesting.
bool repeat_part(Text& text, size_t capacity, const Means& m) {
  if (text.empty()) return false;
  const std::string_view part = some_part(text, m);
  Text repeats;
  for (size_t left = m.random.extent(kMostRepeats); left-- && repeats.size() < capacity;) {
    repeats += part;
  }
  text.insert(part.data() - text.data(), repeats);
  return true;
}

bool write_integer(Text& text, size_t, const Means& m) {
  const size_t size = size_t{1} << m.random.below(4);
  const u64 number = m.random.one_in(8) ? text.size() - m.random.below(text.size() + 1)
                                        : interesting_number(u32(8 * size), m);
  text.replace(some_gap(text, m), size, written(number, size, m.random.one_in(2)));
  return true;
}

bool add_to_integer(Text& text, size_t, const Means& m) {
  const size_t size = size_t{1} << m.random.below(3);
  if (text.size() < size) return false;
  const size_t start = m.random.below(text.size() - size + 1);
  const bool is_big_endian = m.random.one_in(2);
  u64 number = 0;
  for (size_t at = 0; at < size; ++at) {
    number = number << 8 | u8(text[start + (is_big_endian ? at : size - 1 - at)]);
  }
  number += (m.random.one_in(2) ? ~u64{0} : 1) * m.random.extent(32);
  text.replace(start, size, written(number, size, is_big_endian));
  return true;
}

bool write_decimal(Text& text, size_t, const Means& m) {
  constexpr char kDigits[] = "0123456789";
  size_t start = text.find_first_of(kDigits, m.random.below(text.size()));
  if (start == Text::npos) start = some_gap(text, m);
  const size_t length = text.find_first_not_of(kDigits, start) - start;
  text.replace(start, length,
               std::to_string(i64(interesting_number(m.random.one_in(4) ? 64 : 32, m))));
  return true;
}

bool put_token(Text& text, size_t, const Means& m) {
  return !m.dictionary.tokens.empty() && put(text, m.random.among(m.dictionary.tokens), m);
}

// Replaces one side of a logged comparison, where the input holds it, by the other side.
bool satisfy_comparison(Text& text, size_t, const Means& m) {
  if (m.dictionary.comparisons.empty()) return false;
  const auto& [seen, wanted] = m.random.among(m.dictionary.comparisons);
  size_t start = text.find(seen, m.random.below(text.size()));
  if (start == Text::npos) start = text.find(seen);
  if (start == Text::npos) return put(text, wanted, m);
  text.replace(start, m.random.one_in(4) ? 0 : seen.size(), wanted);
  return true;
}

bool cross_over(Text& text, size_t, const Means& m) {
  if (m.other->strings.empty()) return false;
  const Text& other = m.random.among(m.other->strings);
  if (other.empty()) return false;
  if (!m.random.one_in(3)) return put(text, some_part(other, m), m);
  const size_t cut = some_gap(text, m);
  const bool is_aligned = cut < other.size() && m.random.one_in(2);
  text.replace(cut, Text::npos, other, is_aligned ? cut : m.random.below(other.size()));
  return true;
}

// Copies a part of another input to the same offset, since binary formats have fixed fields.
bool take_field(Text& text, size_t, const Means& m) {
  if (m.other->strings.empty()) return false;
  const Text& other = m.random.among(m.other->strings);
  if (other.empty()) return false;
  const std::string_view part = some_part(other, m);
  const size_t start = part.data() - other.data();
  if (text.size() < start) text.append(other, text.size(), start - text.size());
  text.replace(start, part.size(), part);
  return true;
}

// A mutation that is listed twice is chosen twice as often.
constexpr bool (*kMutations[])(Text&, size_t, const Means&) = {
    erase_part,  truncate,           insert_byte,    insert_byte,   insert_byte,
    insert_run,  change_byte,        change_byte,    flip_bit,      copy_part,
    repeat_part, write_integer,      add_to_integer, write_decimal, put_token,
    cross_over,  satisfy_comparison, cross_over,     take_field,
};

}  // namespace

void mutate_string(std::string& string, size_t capacity, const Means& means) {
  while (capacity && !means.random.among(kMutations)(string, capacity, means)) {
  }
  if (string.size() > capacity) string.resize(capacity);
}

}  // namespace wasmtrail
