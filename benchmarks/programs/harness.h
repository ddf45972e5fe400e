/* What the benchmark programs share. */
#include <wasmtrail.h>

/* Fresh inputs that differ from each other and from the `known` keys before them. */
static inline void add_distinct_keys(int* keys, int known, int count) {
  for (int i = known; i < known + count; i++) {
    keys[i] = wasmtrail_i32();
    for (int j = 0; j < i; j++) wasmtrail_assume(keys[i] != keys[j]);
  }
}

/* 2^count paths. The volatile store keeps an optimiser from turning the branch into a select. */
static inline void fork_on_low_bits(uint32_t value, int count) {
  static volatile int last_set;
  for (int bit = 0; bit < count; bit++)
    if (value >> bit & 1) last_set = bit;
}

static inline uint32_t next_random(uint32_t* state) {
  *state ^= *state << 13;
  *state ^= *state >> 17;
  return *state ^= *state << 5;
}
