// Splits a fuzz target's input into values, with the interface of libFuzzer's class. An input
// gives the same values here as there: numbers come off its end, and bytes off its start.
#ifndef WASMTRAIL_FUZZED_DATA_PROVIDER_H
#define WASMTRAIL_FUZZED_DATA_PROVIDER_H

#include <algorithm>
#include <array>
#include <climits>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <limits>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

class FuzzedDataProvider {
 public:
  FuzzedDataProvider(const uint8_t* data, size_t size) : front_(data), back_(data + size) {}
  FuzzedDataProvider(const FuzzedDataProvider&) = delete;
  FuzzedDataProvider& operator=(const FuzzedDataProvider&) = delete;

  size_t remaining_bytes() { return back_ - front_; }

  size_t ConsumeData(void* destination, size_t most) {
    size_t count = available(most);
    if (count) std::memcpy(destination, front_, count);
    front_ += count;
    return count;
  }

  template <class Byte>
  std::vector<Byte> ConsumeBytes(size_t most) {
    static_assert(sizeof(Byte) == 1, "the elements must be bytes");
    std::vector<Byte> bytes(available(most));
    ConsumeData(bytes.data(), most);
    return bytes;
  }

  template <class Byte>
  std::vector<Byte> ConsumeBytesWithTerminator(size_t most, Byte terminator = 0) {
    static_assert(sizeof(Byte) == 1, "the elements must be bytes");
    std::vector<Byte> bytes(available(most) + 1, terminator);
    ConsumeData(bytes.data(), most);
    return bytes;
  }

  template <class Byte>
  std::vector<Byte> ConsumeRemainingBytes() {
    return ConsumeBytes<Byte>(SIZE_MAX);
  }

  std::string ConsumeBytesAsString(size_t most) {
    std::string text(available(most), '\0');
    ConsumeData(&text[0], most);
    return text;
  }

  std::string ConsumeRemainingBytesAsString() { return ConsumeBytesAsString(SIZE_MAX); }

  // Two backslashes stand for one, and a backslash with anything else ends the string.
  std::string ConsumeRandomLengthString(size_t most = SIZE_MAX) {
    std::string text;
    while (text.size() < most && front_ != back_) {
      char character = *front_++;
      if (character == '\\' && front_ != back_ && *front_++ != '\\') break;
      text.push_back(character);
    }
    text.shrink_to_fit();
    return text;
  }

  template <class Integer>
  Integer ConsumeIntegralInRange(Integer least, Integer most) {
    static_assert(std::is_integral<Integer>::value && sizeof(Integer) <= 8, "not an integer");
    if (least > most) std::abort();
    uint64_t span = uint64_t(most) - uint64_t(least), number = 0;
    for (uint64_t rest = span; rest && front_ != back_; rest >>= 8) number = number << 8 | *--back_;
    // A mask is far easier on the solver than a remainder.
    number = span & (span + 1) ? number % (span + 1) : number & span;
    return Integer(uint64_t(least) + number);
  }

  template <class Integer>
  Integer ConsumeIntegral() {
    using Limits = std::numeric_limits<Integer>;
    return ConsumeIntegralInRange(Limits::min(), Limits::max());
  }

  bool ConsumeBool() { return ConsumeIntegral<uint8_t>() & 1; }

  template <class Enum>
  Enum ConsumeEnum() {
    return Enum(ConsumeIntegralInRange<uint32_t>(0, uint32_t(Enum::kMaxValue)));
  }

  template <class Real>
  Real ConsumeProbability() {
    using Bits = typename std::conditional<sizeof(Real) <= 4, uint32_t, uint64_t>::type;
    return Real(ConsumeIntegral<Bits>()) / Real(std::numeric_limits<Bits>::max());
  }

  template <class Real>
  Real ConsumeFloatingPointInRange(Real least, Real most) {
    if (least > most) std::abort();
    bool is_too_wide = least < 0 && most > 0 && most > least + std::numeric_limits<Real>::max();
    Real span = is_too_wide ? Real(most / 2.0 - least / 2.0) : most - least;
    if (is_too_wide && ConsumeBool()) least += span;
    return least + span * ConsumeProbability<Real>();
  }

  template <class Real>
  Real ConsumeFloatingPoint() {
    using Limits = std::numeric_limits<Real>;
    return ConsumeFloatingPointInRange(Limits::lowest(), Limits::max());
  }

  template <class Item, size_t count>
  Item PickValueInArray(const Item (&items)[count]) {
    return items[position(count)];
  }

  template <class Item, size_t count>
  Item PickValueInArray(const std::array<Item, count>& items) {
    return items[position(count)];
  }

  template <class Item>
  Item PickValueInArray(std::initializer_list<const Item> items) {
    return items.begin()[position(items.size())];
  }

 private:
  size_t available(size_t most) { return std::min(most, remaining_bytes()); }

  size_t position(size_t count) {
    if (!count) std::abort();
    return ConsumeIntegralInRange<size_t>(0, count - 1);
  }

  const uint8_t *front_, *back_;
};

#endif
