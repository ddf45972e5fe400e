// The input that harnesses make most, without a call into Python. See `search/running/inputs.py`.
#include "machine/machine.hpp"
#include "machine/natives.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kFuelPerInput = 200;

bool make_word(Machine& machine, Space&, Value* slots) {
  machine.spend_fuel(kFuelPerInput);
  slots[0] = machine.new_input(32);
  return true;
}

}  // namespace

NativeTable input_natives() { return {{"make_word", make_word}}; }

}  // namespace wasmtrail
