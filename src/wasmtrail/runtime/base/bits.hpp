// Bit vectors of 1 to 64 bits, held zero-extended in a word.
#pragma once

#include <cstdint>
#include <cstring>

namespace wasmtrail {

using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i32 = std::int32_t;
using i64 = std::int64_t;

constexpr u64 mask(u32 width) { return ~u64{0} >> (64 - width); }
constexpr u64 sign_bit(u32 width) { return u64{1} << (width - 1); }
constexpr i64 to_signed(u64 bits, u32 width) { return i64(bits << (64 - width)) >> (64 - width); }
constexpr bool is_power_of_two(u64 bits) { return bits && !(bits & (bits - 1)); }
constexpr u32 trailing_zeros(u64 bits) { return bits ? __builtin_ctzll(bits) : 64; }
constexpr u32 bit_length(u64 bits) { return bits ? 64 - __builtin_clzll(bits) : 0; }

// Sets every bit below the highest set one.
constexpr u64 smear(u64 bits) { return bits ? mask(bit_length(bits)) : 0; }

constexpr u64 mix(u64 hash, u64 more) {
  hash = (hash ^ more) * 0x9e3779b97f4a7c15;
  hash = (hash ^ (hash >> 32)) * 0xd6e8feb86659fd93;
  return hash ^ (hash >> 29);
}

template <class To, class From>
To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

}  // namespace wasmtrail
