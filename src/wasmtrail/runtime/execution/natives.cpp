#include "execution/natives.hpp"

#include "checks/sanitizer.hpp"

namespace wasmtrail {
namespace {

constexpr u64 kFuelPerInput = 200;  // The fuel that making an input costs.

// Makes a 32-bit input, the kind that harnesses ask for most. See `search/running/inputs.py`.
void make_word(Exploration& exploration, Space&, Value* slots) {
  exploration.run.spend_fuel(kFuelPerInput);
  slots[0] = exploration.new_input(32);
}

// Opens or closes a region of the harness in which branches are merged.
void merge_region(Exploration& exploration, Space&, Value* slots) {
  const bool opens = exploration.decide(slots[0]);
  exploration.state.note_effect();
  u32& open = exploration.state.scalars.open_regions;
  open = opens ? open + 1 : open - (open > 0);
}

}  // namespace

const NativeTable& natives() {
  static const NativeTable all = [] {
    NativeTable table = {{"make_word", make_word}, {"merge_region", merge_region}};
    table.merge(allocation_natives());
    table.merge(instrumentation_natives());
    table.merge(range_natives());
    return table;
  }();
  return all;
}

}  // namespace wasmtrail
