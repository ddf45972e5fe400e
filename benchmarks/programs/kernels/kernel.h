/* Runs ROUNDS rounds of concrete work between making an input and branching on it. */
#include "../harness.h"

/* Checks its own result, and returns something that depends on it. */
static uint32_t run_round(uint32_t* random);

static volatile uint32_t input;

int main(void) {
  uint32_t random = 1, result = 0;
  input = wasmtrail_i32();
  for (int round = 0; round < ROUNDS; round++) result += run_round(&random);
  fork_on_low_bits(input + result, 1);
}
