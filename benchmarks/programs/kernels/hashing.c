/* SHA-1 of the bytes 0 to 255, repeated 256 times. DIGEST is the digest's first word. */
#include "kernel.h"

enum { LENGTH = 1 << 16, BLOCK = 64 };

static uint8_t message[LENGTH + BLOCK];

static uint32_t rotate(uint32_t word, int count) { return word << count | word >> (32 - count); }

static void compress(uint32_t* state, const uint8_t* block) {
  uint32_t words[80];
  for (int i = 0; i < 16; i++, block += 4)
    words[i] = (uint32_t)block[0] << 24 | block[1] << 16 | block[2] << 8 | block[3];
  for (int i = 16; i < 80; i++)
    words[i] = rotate(words[i - 3] ^ words[i - 8] ^ words[i - 14] ^ words[i - 16], 1);

  uint32_t a = state[0], b = state[1], c = state[2], d = state[3], e = state[4];
  for (int i = 0; i < 80; i++) {
    uint32_t mixed = i < 20   ? ((b & c) | (~b & d)) + 0x5a827999
                     : i < 40 ? (b ^ c ^ d) + 0x6ed9eba1
                     : i < 60 ? ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc
                              : (b ^ c ^ d) + 0xca62c1d6;
    mixed += rotate(a, 5) + e + words[i];
    e = d, d = c, c = rotate(b, 30), b = a, a = mixed;
  }
  state[0] += a, state[1] += b, state[2] += c, state[3] += d, state[4] += e;
}

static uint32_t run_round(uint32_t* random) {
  for (int i = 0; i < LENGTH; i++) message[i] = i;
  message[LENGTH] = 0x80;
  message[LENGTH + BLOCK - 3] = 8 * LENGTH >> 16; /* The length in bits, big-endian. */

  uint32_t state[] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
  for (int at = 0; at < LENGTH + BLOCK; at += BLOCK) compress(state, message + at);
  wasmtrail_assert(state[0] == DIGEST);
  return state[next_random(random) % 5];
}
