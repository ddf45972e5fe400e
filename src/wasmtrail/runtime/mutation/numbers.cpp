// Mutations of a sample's numbers. Each is given a position, and the type that was asked for there.
#include <cstring>
#include <limits>

#include "mutation/mutations.hpp"

namespace wasmtrail {
namespace {

using Numbers = std::vector<u64>;
using Type = Shape::Number;

template <class Float>
u64 telling_float(const Means& m) {
  using Limits = std::numeric_limits<Float>;
  constexpr Float kEdges[] = {0,
                              Limits::denorm_min(),
                              Limits::min(),
                              Limits::epsilon(),
                              Limits::max(),
                              Limits::infinity(),
                              Limits::quiet_NaN()};
  Float value = m.random.one_in(4) ? m.random.among(kEdges)
                                   : Float(m.random.extent(1 << 20)) / Float(m.random.extent(16));
  if (m.random.one_in(3)) value = -value;
  u64 bits = 0;
  std::memcpy(&bits, &value, sizeof value);
  return bits;
}

u64 some_value(Type type, const Means& m) {
  if (m.random.one_in(8)) return m.random.bits();
  if (!type.is_float || m.random.one_in(8)) return interesting_number(type.width, m);
  return type.width == 32 ? telling_float<float>(m) : telling_float<double>(m);
}

size_t some_length(const Numbers& numbers, size_t at, const Means& m) {
  return m.random.extent(numbers.size() - at);
}

void replace(Numbers& numbers, size_t at, Type type, const Means& m) {
  numbers[at] = some_value(type, m);
}

void add(Numbers& numbers, size_t at, Type, const Means& m) {
  numbers[at] += (m.random.one_in(2) ? ~u64{0} : 1) * m.random.extent(32);
}

void flip_bit(Numbers& numbers, size_t at, Type type, const Means& m) {
  numbers[at] ^= u64{1} << m.random.below(type.width);
}

void copy_one(Numbers& numbers, size_t at, Type, const Means& m) {
  numbers[at] = m.random.among(numbers);
}

void fill(Numbers& numbers, size_t at, Type type, const Means& m) {
  const u64 step = m.random.one_in(2) ? 0 : m.random.below(3) - 1;
  u64 value = some_value(type, m);
  for (size_t left = some_length(numbers, at, m); left--; value += step) numbers[at++] = value;
}

void insert(Numbers& numbers, size_t at, Type type, const Means& m) {
  numbers.insert(numbers.begin() + at, some_value(type, m));
}

void erase(Numbers& numbers, size_t at, Type, const Means& m) {
  numbers.erase(numbers.begin() + at, numbers.begin() + at + some_length(numbers, at, m));
}

// The next run generates new numbers in place of those cut off.
void truncate(Numbers& numbers, size_t at, Type, const Means&) { numbers.resize(at); }

void repeat(Numbers& numbers, size_t at, Type, const Means& m) {
  const Numbers part(numbers.begin() + at, numbers.begin() + at + some_length(numbers, at, m));
  numbers.insert(numbers.begin() + at, part.begin(), part.end());
}

void cross_over(Numbers& numbers, size_t at, Type, const Means& m) {
  const Numbers& other = m.other->numbers;
  const size_t from = at < other.size() && m.random.one_in(2) ? at : m.random.below(other.size());
  numbers.resize(at);
  numbers.insert(numbers.end(), other.begin() + from, other.end());
}

// A mutation that is listed twice is chosen twice as often.
constexpr void (*kMutations[])(Numbers&, size_t, Type, const Means&) = {
    replace,  replace, replace, replace, add,      add,    flip_bit,
    copy_one, fill,    insert,  erase,   truncate, repeat, cross_over,
};

}  // namespace

void mutate_numbers(std::vector<u64>& numbers, const Shape& shape, const Means& means) {
  Random& random = means.random;
  // The first numbers are often sizes, and the last are where the run gave up.
  size_t at = random.below(numbers.size());
  if (random.one_in(2)) {
    at = random.extent(numbers.size()) - 1;
    if (random.one_in(2)) at = numbers.size() - 1 - at;
  }
  const Type type = shape.numbers[std::min(at, shape.numbers.size() - 1)];
  random.among(kMutations)(numbers, at, type, means);
}

}  // namespace wasmtrail
